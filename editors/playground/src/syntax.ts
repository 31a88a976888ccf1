// Colours. XML, DTDs and compact RELAX NG are coloured here, and paths by the library's parser.

import { xml } from "@codemirror/lang-xml";
import { HighlightStyle, StreamLanguage, syntaxHighlighting } from "@codemirror/language";
import { dtd } from "@codemirror/legacy-modes/mode/dtd";
import { simpleMode } from "@codemirror/legacy-modes/mode/simple-mode";
import { EditorState, type Extension, Prec, StateEffect, StateField } from "@codemirror/state";
import { Decoration, type DecorationSet, EditorView, WidgetType } from "@codemirror/view";
import { tags } from "@lezer/highlight";
import { element } from "./dom";
import type { Checked } from "./protocol";
import type { Language } from "./workspace";

const compactSyntax = simpleMode({
  start: [
    { regex: /#.*/, token: "comment" },
    { regex: /"[^"]*"|'[^']*'/, token: "string" },
    {
      regex:
        /(?:attribute|datatypes|default|div|element|empty|external|grammar|include|list|mixed|namespace|notAllowed|parent|start|text)(?![\w:.-])/,
      token: "keyword",
    },
    { regex: /[\w:.-]+/, token: null },
  ],
});

export function syntaxOf(language: Language): Extension {
  const hashComments = EditorState.languageData.of(() => [{ commentTokens: { line: "#" } }]);
  switch (language.extensions[0]) {
    case "pleach":
      return hashComments;
    case "dtd":
      return StreamLanguage.define(dtd);
    case "rnc":
      return [StreamLanguage.define(compactSyntax), hashComments];
    default:
      return xml();
  }
}

const style = HighlightStyle.define([
  { tag: [tags.tagName, tags.angleBracket], class: "token-tag" },
  { tag: tags.attributeName, class: "token-attribute-name" },
  { tag: [tags.string, tags.attributeValue, tags.character], class: "token-string" },
  { tag: [tags.keyword, tags.atom], class: "token-keyword" },
  { tag: [tags.comment, tags.meta], class: "token-comment" },
]);

class Hint extends WidgetType {
  constructor(private readonly label: string) {
    super();
  }

  override eq(other: Hint): boolean {
    return other.label === this.label;
  }

  toDOM(): HTMLElement {
    const hint = element("span", "inlay-hint", this.label);
    hint.ariaHidden = "true";
    return hint;
  }
}

export const setChecked = StateEffect.define<Checked>();

/** The library's tokens and hints, which move with the text until the next ones come. */
const decorations = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update(old, transaction) {
    const checked = transaction.effects.find((it) => it.is(setChecked))?.value;
    if (!checked) return old.map(transaction.changes);
    const tokens = checked.tokens
      .filter(({ from, to }) => from < to)
      .map(({ from, to, kind }) =>
        Decoration.mark({ class: `token token-${kind}` }).range(from, to),
      );
    const hints = checked.hints.map(({ at, label }) =>
      Decoration.widget({ widget: new Hint(label), side: 1 }).range(at),
    );
    return Decoration.set([...tokens, ...hints], true);
  },
  // The higher precedence puts a path's colours inside that of the attribute which holds it.
  provide: (field) => Prec.highest(EditorView.decorations.from(field)),
});

export const colours: Extension = [syntaxHighlighting(style), decorations];
