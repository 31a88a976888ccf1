// The library's answers as the contents of the three panels: problems, results and the type.

import { button, type Child, count, element, find, sentence } from "./dom";
import { codeBlock, colour } from "./markdown";
import type { Fix, Outcome, Place, Problem, Results, Row, View, ViewKind } from "./protocol";

const MAX_PROBLEMS = 200;

export interface Actions {
  reveal(place: Place): void;
  apply(problem: Problem, fix: Fix): void;
  /** Such as `a.xsl:3`. */
  describe(place: Place): string;
}

export function note(text: string): HTMLElement {
  return element("p", "note", ...sentence(text));
}

export function tally(problems: Problem[]): string {
  const counts = (["error", "warning", "hint"] as const).flatMap((severity) => {
    const number = problems.filter((it) => it.severity === severity).length;
    return number > 0 ? [count(number, severity)] : [];
  });
  return counts.join(", ") || "No problems";
}

export function problemList(problems: Problem[], actions: Actions): Child[] {
  const items = problems.slice(0, MAX_PROBLEMS).map((problem) => {
    const heading = element(
      "p",
      "meta",
      element("span", "severity", problem.severity),
      element("span", "", problem.code),
    );
    if (problem.place) heading.append(link(problem.place, actions));
    return element("li", `problem ${problem.severity}`, heading, problemDetails(problem, actions));
  });
  const rest =
    problems.length > MAX_PROBLEMS ? [note(`Only the first ${MAX_PROBLEMS} are listed.`)] : [];
  return [element("ul", "", ...items), ...rest];
}

export function problemDetails(problem: Problem, actions: Actions): HTMLElement {
  const details = element("div", "details", element("p", "message", ...sentence(problem.message)));
  details.append(...problem.notes.map(note));
  for (const { place, message } of problem.related) {
    details.append(element("p", "note", ...sentence(message), ": ", link(place, actions)));
  }
  if (problem.example !== null) details.append(codeBlock(problem.example, "xml"));
  for (const fix of problem.fixes) {
    const apply = (): void => {
      actions.apply(problem, fix);
    };
    details.append(
      button(
        "fix",
        apply,
        element("b", "", "Fix"),
        " ",
        element("span", "", ...sentence(fix.title)),
      ),
    );
  }
  return details;
}

export function resultList(
  { outcomes, omitted }: Results,
  problems: Problem[],
  actions: Actions,
): Child[] {
  const sections = outcomes.map((it) => outcome(it, problems, actions));
  return omitted > 0
    ? [...sections, note(`${omitted} more are not run here. A hover shows the results of each.`)]
    : sections;
}

function outcome(
  { place, name, summary, rows, isCut, diff }: Outcome,
  problems: Problem[],
  actions: Actions,
): HTMLElement {
  const title = button(
    "link",
    () => {
      actions.reveal(place);
    },
    element("code", "", name),
  );
  const section = element(
    "div",
    "outcome",
    element("h3", "", title, element("span", "summary", ...sentence(summary))),
  );
  // A lone value is in the summary already.
  for (const row of summary === `= ${rows[0]?.text ?? ""}` ? [] : rows) {
    const fails = problems.some((problem) => isFailure(row, problem));
    const reveal = (): void => {
      actions.reveal(row.place);
    };
    section.append(
      fails
        ? button("row failure", reveal, row.text)
        : button("row", reveal, ...colour(row.text, "xml")),
    );
  }
  if (isCut) section.append(note(`Only the first ${rows.length} are listed.`));
  if (diff !== null) section.append(codeBlock(diff, "diff"));
  return section;
}

/** A rule's rows are the messages of its failures, perhaps cut short, and then the nodes that pass. */
function isFailure(row: Row, { place, message }: Problem): boolean {
  return (
    place?.file === row.place.file &&
    place.from === row.place.from &&
    message.startsWith(row.text.replace(/…$/, ""))
  );
}

export function typeView(view: View, kind: ViewKind): Child {
  if ("reason" in view) return note(`${view.reason}.`);
  if (kind !== "diagram") return codeBlock(view.text, kind === "example" ? "xml" : "pleach");
  // As an image, an SVG can run no script and load nothing.
  const image = element("img", "diagram");
  image.alt = `${view.title}, as a railroad diagram`;
  image.src = `data:image/svg+xml,${encodeURIComponent(view.text)}`;
  const enlarge = (): void => {
    const dialog = find("#enlarged", HTMLDialogElement);
    const close = (): void => {
      dialog.close();
    };
    dialog.replaceChildren(button("", close, "Close"), image.cloneNode());
    dialog.showModal();
  };
  const thumbnail = button("thumbnail", enlarge, image);
  thumbnail.title = "Show it at full size";
  return thumbnail;
}

function link(place: Place, actions: Actions): HTMLElement {
  return button(
    "link place",
    () => {
      actions.reveal(place);
    },
    actions.describe(place),
  );
}
