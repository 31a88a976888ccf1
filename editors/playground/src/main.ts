// Where the files come from and go to: examples, drops, links and the tab's storage.

import { button, find, sentence } from "./dom";
import { loadModule } from "./engine";
import { exampleOf, EXAMPLES, isUntouched } from "./examples";
import { dismiss, notify } from "./notice";
import { acceptDrops, readFile } from "./opening";
import { fromLink, isLink, loadSession, saveSession, type Session, toLink } from "./saving";
import { Workbench } from "./workbench";
import { complete, languageOf, merge, type TextFile, type Workspace } from "./workspace";

const OWN_STORY =
  "Your files stay in this tab. Drop more anywhere on the page, with any files that they include.";
/** Chromium refuses a longer address. */
const MAX_LINK_LENGTH = 2_000_000;

const session: Session = loadSession() ?? { current: EXAMPLES[0].workspace };
let isSaved = true;
let saveTimer: number | undefined;

const workbench = new Workbench(loadModule(), {
  edited(files) {
    session.current = { ...session.current, files };
    changed();
  },
  cleared(role) {
    const files = session.current.files.filter((it) => languageOf(it.name).role !== role);
    replace({ files: complete(files) }, `Cleared the ${role}.`);
  },
});

const exampleButtons = EXAMPLES.map(({ title, workspace }) => {
  const choose = (): void => {
    replace(workspace);
  };
  return button("", choose, title);
});
const earlierButton = button("earlier", restore, "Your earlier files");

function show(): void {
  const example = exampleOf(session.current);
  workbench.open(session.current.files, example?.cursor);
  find("#story", HTMLElement).replaceChildren(...sentence(example?.story ?? OWN_STORY));
  for (const it of exampleButtons) it.ariaPressed = String(it.textContent === example?.title);
  earlierButton.hidden = !session.earlier;
}

/** Puts other files on the page. If the present ones hold work, they are kept aside. */
function replace(workspace: Workspace, message?: string): void {
  const before = session.current;
  if (!isUntouched(before)) session.earlier = before;
  session.current = workspace;
  show();
  changed();
  const undo = (): void => {
    if (session.earlier === before) restore();
    else replace(before);
  };
  if (message === undefined) dismiss();
  else notify(message, undo);
}

function restore(): void {
  const { earlier } = session;
  session.earlier = undefined;
  if (earlier) replace(earlier);
  find("#source .cm-content", HTMLElement).focus();
}

function changed(): void {
  // The link in the address no longer holds the files, and a reload must not go back to it.
  if (location.hash) history.replaceState(null, "", location.pathname + location.search);
  clearTimeout(saveTimer);
  saveTimer = window.setTimeout(save, 300);
}

function save(): void {
  const wasSaved = isSaved;
  isSaved = saveSession(session);
  if (wasSaved && !isSaved)
    notify("The browser has no room to keep these files, so a reload would lose them.");
}

async function openFiles(files: File[]): Promise<void> {
  const opened: TextFile[] = [];
  const refusals: string[] = [];
  for (const file of files) {
    try {
      opened.push(await readFile(file));
    } catch (error) {
      refusals.push(`\`${file.name}\` was not opened, as ${(error as Error).message}.`);
    }
  }
  if (opened.length > 0) {
    const names =
      opened.length > 4
        ? `${opened.length} files`
        : opened.map((it) => `\`${it.name}\``).join(", ");
    replace(
      { files: merge(session.current.files, opened) },
      [`Opened ${names}.`, ...refusals].join(" "),
    );
  } else if (refusals.length > 0) {
    notify(refusals.join(" "));
  }
}

async function openLink(): Promise<void> {
  if (!isLink(location.hash)) return;
  const workspace = await fromLink(location.hash).catch(() => undefined);
  if (!workspace)
    notify("This link is damaged or too large. Perhaps only a part of it was copied.");
  // After a reload, the link in the address is the one that was copied here.
  else if (JSON.stringify(workspace.files) !== JSON.stringify(session.current.files))
    replace(workspace);
}

async function copyLink(): Promise<void> {
  const link = await toLink(session.current);
  if (link.length > MAX_LINK_LENGTH) {
    notify("These files are too large for a link.");
    return;
  }
  history.replaceState(null, "", link);
  try {
    await navigator.clipboard.writeText(link);
    notify("Copied. The link holds the files themselves, so whoever gets it can read them.");
  } catch {
    notify(
      "The link is in the address bar. It holds the files themselves, so whoever gets it can read them.",
    );
  }
}

const chooser = find("#chooser", HTMLInputElement);
chooser.addEventListener("change", () => {
  void openFiles([...(chooser.files ?? [])]);
  chooser.value = "";
});
find("#open", HTMLElement).addEventListener("click", () => {
  chooser.click();
});
find("#share", HTMLElement).addEventListener("click", () => void copyLink());
find("#examples", HTMLElement).append(...exampleButtons, earlierButton);
acceptDrops((files) => void openFiles(files));
addEventListener("hashchange", () => void openLink());
addEventListener("pagehide", save);
addEventListener("beforeunload", (event) => {
  save();
  if (!isSaved) event.preventDefault();
});

show();
void openLink();
