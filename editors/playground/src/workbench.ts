// The three editors and the three panels, kept in step with the files.

import { isolateHistory } from "@codemirror/commands";
import { Text } from "@codemirror/state";
import { find } from "./dom";
import { Engine } from "./engine";
import { explain, features, type Host } from "./features";
import { notify } from "./notice";
import { Pane, type PaneListener } from "./pane";
import {
  type Actions,
  note,
  problemDetails,
  problemList,
  resultList,
  tally,
  typeView,
} from "./panels";
import type { Checked, Cursor, Fix, Place, Problem, Role, Target, ViewKind } from "./protocol";
import { setChecked } from "./syntax";
import {
  complete,
  filesOf,
  type Language,
  languageOf,
  mainFile,
  renamed,
  ROLES,
  type TextFile,
} from "./workspace";

export interface Owner {
  edited(files: readonly TextFile[]): void;
  cleared(role: Role): void;
}

export class Workbench implements Actions, Host, PaneListener {
  readonly engine: Engine;
  private files: readonly TextFile[] = [];
  private readonly panes: Record<Role, Pane>;
  /** What the library said of the files as they are now, once it has. */
  private checked: Checked | undefined;
  private readonly lines = new WeakMap<TextFile, Text>();

  private readonly output = find("#output", HTMLElement);
  private readonly verdict = find("#verdict", HTMLElement);
  private readonly problems = find("#problems .body", HTMLElement);
  private readonly results = find("#results .body", HTMLElement);
  private readonly type = find("#type .body", HTMLElement);

  constructor(
    module: Promise<WebAssembly.Module>,
    private readonly owner: Owner,
  ) {
    this.engine = new Engine(module, (reason, isCurrent) => {
      notify(`${reason} Pleach has restarted, and will try again when you edit.`);
      if (isCurrent && this.output.ariaBusy === "true") this.giveUp(reason);
    });
    module.catch((error: unknown) => {
      this.giveUp(`Pleach could not be loaded: ${String(error)}. Reload the page to try again.`);
    });
    this.panes = {
      source: new Pane("source", this, features(this)),
      schema: new Pane("schema", this),
      document: new Pane("document", this),
    };
    const { view } = this.panes.source;
    find("#explain", HTMLElement).addEventListener("click", () => {
      view.focus();
      void explain(this, view);
    });
    find("#define", HTMLElement).addEventListener("click", () => {
      this.define(view.state.selection.main.head);
    });
    find("#views", HTMLElement).addEventListener("change", () => void this.showType());
  }

  /** Shows other files, with the source's cursor after the given words. */
  open(files: readonly TextFile[], cursor = ""): void {
    for (const role of ROLES) this.panes[role].show(filesOf(files, role), "");
    this.setFiles(files);
    const { view } = this.panes.source;
    const start = view.state.doc.toString().indexOf(cursor);
    if (start >= 0) view.dispatch({ selection: { anchor: start + cursor.length } });
  }

  edited(file: TextFile): void {
    this.setFiles(this.files.map((it) => (it.name === file.name ? file : it)));
    this.owner.edited(this.files);
  }

  chose(name: string): void {
    const { role } = languageOf(name);
    this.panes[role].show(filesOf(this.files, role), name);
    this.setFiles(this.files);
  }

  converted(old: string, language: Language): void {
    let name = renamed(old, language);
    while (this.files.some((it) => it.name === name && it.name !== old)) name = `_${name}`;
    this.files = complete(this.files.map((it) => (it.name === old ? { name, text: it.text } : it)));
    this.chose(name);
    this.owner.edited(this.files);
  }

  cleared(role: Role): void {
    this.owner.cleared(role);
  }

  cursorAt(offset: number): Cursor {
    return { file: this.panes.source.name, offset };
  }

  cursorMoved(): void {
    void this.showType();
  }

  describe({ file: name, from }: Place): string {
    const file = this.files.find((it) => it.name === name);
    if (!file) return name;
    const text = this.lines.get(file) ?? Text.of(file.text.split("\n"));
    this.lines.set(file, text);
    return `${name}:${text.lineAt(Math.min(from, text.length)).number}`;
  }

  reveal(place: Place): void {
    this.paneWith(place.file).select(place);
  }

  follow({ place, view }: Target): void {
    if (view) find(`#views [value=${view}]`, HTMLInputElement).checked = true;
    this.reveal(place);
  }

  define(offset: number): void {
    void this.engine.ask("definition", this.cursorAt(offset)).then((place) => {
      if (place) this.reveal(place);
      else if (place === null)
        notify("Put the cursor on a name in a path to go to its definition.");
    });
  }

  fix(offset: number): void {
    const file = this.panes.source.name;
    const problem = this.checked?.problems.find(
      ({ place, fixes }) =>
        place?.file === file && place.from <= offset && offset <= place.to && fixes.length > 0,
    );
    if (problem?.fixes[0]) this.apply(problem, problem.fixes[0]);
    else notify("There is no fix at the cursor. F8 goes to the next problem.");
  }

  apply(problem: Problem, fix: Fix): void {
    // The edits of an older answer would land in the wrong places.
    if (!problem.place || !this.checked?.problems.includes(problem)) return;
    const { view } = this.paneWith(problem.place.file);
    const changes = view.state.changes(fix.edits);
    const selection = { anchor: changes.mapPos(problem.place.to, 1) };
    view.dispatch({
      changes,
      selection,
      scrollIntoView: true,
      annotations: isolateHistory.of("full"),
    });
    view.focus();
  }

  private paneWith(name: string): Pane {
    const pane = this.panes[languageOf(name).role];
    if (pane.name !== name) this.chose(name);
    return pane;
  }

  private setFiles(files: readonly TextFile[]): void {
    this.files = files;
    this.checked = undefined;
    this.engine.setFiles(files);
    this.output.ariaBusy = "true";
    void this.refresh();
  }

  /** The problems come first, since running the queries may take much longer. */
  private async refresh(): Promise<void> {
    const file = this.panes.source.name;
    const checked = await this.engine.ask("check", { file });
    if (!checked) return;
    this.checked = checked;
    this.showProblems(checked);

    const results = await this.engine.ask("results", { file });
    if (!results) return;
    const list = resultList(results, checked.problems, this);
    const lacking = mainFile(this.files, "document")
      ? "There is nothing to run yet."
      : "Add a document to see results.";
    this.results.replaceChildren(...(list.length > 0 ? list : [note(lacking)]));

    await this.showType();
    if (this.checked === checked) this.output.ariaBusy = "false";
  }

  private showProblems(checked: Checked): void {
    const { problems } = checked;
    this.panes.source.view.dispatch({ effects: setChecked.of(checked) });
    this.mark(problems);
    const [source, schema, sample] = ROLES.map((role) => mainFile(this.files, role));
    let basis = "There is no schema or document, so paths were not checked against a type.";
    if (sample) basis = `Checked against the types learnt from \`${sample.name}\`.`;
    if (schema) basis = `Checked against \`${schema.name}\`.`;
    const isEmpty = !source && !(schema && sample) && problems.length === 0;
    const verdict = isEmpty ? "Nothing to check" : tally(problems);
    // A screen reader reads it out whenever it is set.
    if (this.verdict.textContent !== verdict) this.verdict.textContent = verdict;
    this.verdict.className = isEmpty || problems.length > 0 ? "" : "clean";
    if (problems.length > 0) this.problems.replaceChildren(...problemList(problems, this));
    else this.problems.replaceChildren(note(isEmpty ? "Problems appear here as you type." : basis));
  }

  private mark(problems: Problem[]): void {
    for (const pane of Object.values(this.panes))
      pane.mark(problems, (it) => problemDetails(it, this));
  }

  /** Shows the type of the path at the cursor, or else of the nearest one. */
  private async showType(): Promise<void> {
    const { checked } = this;
    if (!checked) return;
    const { view, name: file } = this.panes.source;
    const { head } = view.state.selection.main;
    const distance = ({ from, to }: Checked["tokens"][number]): number =>
      Math.max(from - head, head - to, 0);
    const tokens = checked.tokens.filter((it) => it.kind !== "comment");
    const nearest = tokens.reduce(
      (best, it) => (best && distance(best) <= distance(it) ? best : it),
      tokens[0],
    );
    const heading = find("#type h2", HTMLElement);
    const subject = find("#type .subject", HTMLElement);
    if (!nearest) {
      heading.textContent = "Type";
      subject.textContent = "";
      this.type.replaceChildren(note("The type of the path at the cursor appears here."));
      return;
    }
    const offset = Math.min(Math.max(head, nearest.from), nearest.to);
    const kind = find("#views :checked", HTMLInputElement).value as ViewKind;
    const answer = await this.engine.ask("view", { cursor: this.cursorAt(offset), kind });
    if (!answer) return;
    heading.textContent = "title" in answer ? answer.title : "Type";
    const line = view.state.doc.lineAt(offset);
    subject.textContent = `line ${line.number}`;
    const isBroken = checked.problems.some(
      ({ severity, place }) =>
        severity === "error" &&
        place?.file === file &&
        place.from >= line.from &&
        place.from <= line.to,
    );
    if (isBroken && "reason" in answer)
      answer.reason = "there is no type until the error on this line is fixed";
    this.type.replaceChildren(typeView(answer, kind));
  }

  /** Takes down the answers that belong to older files, as no new ones will come. */
  private giveUp(reason: string): void {
    if (!this.checked) {
      this.mark([]);
      this.verdict.textContent = "Not checked";
      this.verdict.className = "";
      this.problems.replaceChildren(note(reason));
    }
    this.results.replaceChildren(note("The analysis did not finish."));
    this.type.replaceChildren();
    this.output.ariaBusy = "false";
  }
}
