// An editor for the files of one role, with the controls above it.

import { closeBrackets, closeBracketsKeymap } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { bracketMatching, indentOnInput } from "@codemirror/language";
import { lintKeymap, setDiagnostics } from "@codemirror/lint";
import { searchKeymap } from "@codemirror/search";
import { Compartment, EditorState, type Extension } from "@codemirror/state";
import { EditorView, keymap, lineNumbers, placeholder, tooltips } from "@codemirror/view";
import { element, find } from "./dom";
import type { Problem, Range, Role } from "./protocol";
import { colours, syntaxOf } from "./syntax";
import { BLANK, type Language, languageOf, LANGUAGES, recognise, type TextFile } from "./workspace";
import { wrapping } from "./wrapping";

const LABELS: Record<Role, [name: string, placeholder: string]> = {
  source: [
    "Source",
    "Paste a stylesheet or a rule set, or write a query, such as: query titles = //title",
  ],
  schema: ["Schema", "No schema. The types are learnt from the document."],
  document: ["Document", "No document. Paste or drop one to see results."],
};

export interface PaneListener {
  edited(file: TextFile): void;
  chose(name: string): void;
  /** The user has picked another language, or pasted a text that is plainly in one. */
  converted(name: string, language: Language): void;
  cleared(role: Role): void;
}

export class Pane {
  readonly view: EditorView;
  name: string;
  private readonly syntax = new Compartment();
  private readonly names: HTMLSelectElement;
  private readonly languages: HTMLSelectElement;
  private readonly section: HTMLElement;

  constructor(
    private readonly role: Role,
    private readonly listener: PaneListener,
    private readonly features: Extension = [],
  ) {
    this.name = BLANK[role].name;
    this.section = find(`#${role}`, HTMLElement);
    this.view = new EditorView({ parent: this.section, state: this.newState("") });

    this.names = find("select.name", HTMLSelectElement, this.section);
    this.names.addEventListener("change", () => {
      listener.chose(this.names.value);
    });
    const languages = LANGUAGES.filter((it) => it.role === role);
    this.languages = find("select.language", HTMLSelectElement, this.section);
    this.languages.append(...languages.map((it) => element("option", "", it.label)));
    this.languages.hidden = languages.length === 1;
    this.languages.addEventListener("change", () => {
      const language = languages[this.languages.selectedIndex];
      if (language) listener.converted(this.name, language);
    });
    find(".clear", HTMLElement, this.section).addEventListener("click", () => {
      listener.cleared(role);
      this.view.focus();
    });
  }

  /** Shows the file with this name, or else the first. */
  show(files: readonly TextFile[], name = this.name): void {
    const file = files.find((it) => it.name === name) ?? files[0] ?? BLANK[this.role];
    const language = languageOf(file.name);
    this.name = file.name;
    if (file.text === this.view.state.doc.toString()) {
      this.view.dispatch({ effects: this.syntax.reconfigure(syntaxOf(language)) });
    } else {
      this.view.setState(this.newState(file.text));
      this.view.scrollDOM.scrollTo(0, 0);
    }
    this.names.replaceChildren(
      ...files.map((it) => new Option(it.name, it.name, false, it === file)),
    );
    this.names.hidden = files.length === 1;
    find("span.name", HTMLElement, this.section).textContent = files.length === 1 ? file.name : "";
    this.languages.value = language.label;
  }

  select({ from, to }: Range): void {
    const end = this.view.state.doc.length;
    const [anchor, head] = [Math.min(to, end), Math.min(from, end)];
    this.view.focus();
    this.view.dispatch({
      selection: { anchor, head },
      effects: EditorView.scrollIntoView(head, { y: "nearest", yMargin: 60 }),
    });
  }

  /** Underlines those of the problems that lie in this file. */
  mark(problems: Problem[], describe: (problem: Problem) => Node): void {
    const diagnostics = problems.flatMap((problem) => {
      const { place, severity, message } = problem;
      if (place?.file !== this.name) return [];
      return [
        {
          from: place.from,
          to: place.to,
          severity,
          message,
          renderMessage: () => describe(problem),
        },
      ];
    });
    this.view.dispatch(setDiagnostics(this.view.state, diagnostics));
  }

  private newState(doc: string): EditorState {
    const [label, invitation] = LABELS[this.role];
    const extensions = [
      this.features,
      this.syntax.of(syntaxOf(languageOf(this.name))),
      colours,
      lineNumbers(),
      history(),
      indentOnInput(),
      bracketMatching(),
      closeBrackets(),
      EditorState.languageData.of(() => [{ closeBrackets: { brackets: ["(", "[", "{"] } }]),
      placeholder(invitation),
      tooltips({ position: "fixed" }),
      wrapping,
      EditorView.contentAttributes.of({ "aria-label": label }),
      // Tab is not bound, so that it leaves the editor.
      keymap.of([
        ...closeBracketsKeymap,
        ...defaultKeymap,
        ...historyKeymap,
        ...searchKeymap,
        ...lintKeymap,
      ]),
      EditorView.updateListener.of((update) => {
        if (!update.docChanged) return;
        const text = update.state.doc.toString();
        this.listener.edited({ name: this.name, text });
        const pasted =
          update.transactions.some((it) => it.isUserEvent("input.paste")) && recognise(text);
        if (pasted && pasted.role === this.role && pasted !== languageOf(this.name)) {
          this.listener.converted(this.name, pasted);
        }
      }),
    ];
    return EditorState.create({ doc, extensions });
  }
}
