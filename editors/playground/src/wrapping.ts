// Long lines wrap, and go on a little further in than they began, so that nesting stays visible.

import type { Extension } from "@codemirror/state";
import {
  Decoration,
  EditorView,
  MatchDecorator,
  ViewPlugin,
  type ViewUpdate,
} from "@codemirror/view";

const indents = new MatchDecorator({
  regexp: /^ *\S/g,
  decorate(add, from, to) {
    const style = `--indent: ${Math.min(to - from + 1, 20)}ch`;
    add(from, from, Decoration.line({ class: "hanging", attributes: { style } }));
  },
});

const hanging = ViewPlugin.define(
  (view) => ({
    decorations: indents.createDeco(view),
    update(update: ViewUpdate) {
      if (update.docChanged || update.viewportChanged)
        this.decorations = indents.createDeco(update.view);
    },
  }),
  { decorations: (it) => it.decorations },
);

export const wrapping: Extension = [EditorView.lineWrapping, hanging];
