// What the source's editor asks the library: hovers, completions and definitions.

import {
  acceptCompletion,
  autocompletion,
  type Completion as Option,
  type CompletionContext,
  type CompletionResult,
  pickedCompletion,
} from "@codemirror/autocomplete";
import type { Extension } from "@codemirror/state";
import {
  activateHover,
  closeHoverTooltips,
  EditorView,
  hasHoverTooltips,
  hoverTooltip,
  keymap,
  type Tooltip,
} from "@codemirror/view";
import type { Engine } from "./engine";
import { markdown } from "./markdown";
import { notify } from "./notice";
import type { Completion, Cursor, Target } from "./protocol";

/** Typing one of these opens the list, as in the language server. */
const TRIGGERS = "/@[:$\"'{.<";

export interface Host {
  engine: Engine;
  cursorAt(offset: number): Cursor;
  follow(target: Target): void;
  define(offset: number): void;
  fix(offset: number): void;
  cursorMoved(): void;
}

/** A hover that is ready to be shown. One that is still awaited is lost when the focus moves. */
let ready: Tooltip | null = null;

/** Shows the hover for the cursor, without a mouse. */
export async function explain(host: Host, view: EditorView): Promise<void> {
  const { head } = view.state.selection.main;
  ready = await hover(host, view, head);
  if (ready) activateHover(view, head, 1);
  else notify("Put the cursor on a part of a path to have it explained.");
  ready = null;
}

export function features(host: Host): Extension {
  const atCursor = (act: (offset: number, view: EditorView) => void) => (view: EditorView) => {
    act(view.state.selection.main.head, view);
    return true;
  };
  const closeHover = (view: EditorView): boolean => {
    if (hasHoverTooltips(view.state)) view.dispatch({ effects: closeHoverTooltips });
    return false;
  };
  return [
    hoverTooltip((view, offset) => ready ?? hover(host, view, offset), { hideOnChange: true }),
    autocompletion({
      override: [(context) => complete(host, context)],
      activateOnTypingDelay: 20,
      icons: false,
      optionClass: (it) => `option-${it.type ?? ""}`,
    }),
    keymap.of([
      { key: "Tab", run: acceptCompletion },
      { key: "Escape", run: closeHover },
      {
        key: "Mod-i",
        run: atCursor((_, view) => {
          void explain(host, view);
        }),
      },
      {
        key: "F12",
        run: atCursor((offset) => {
          host.define(offset);
        }),
      },
      {
        key: "Mod-.",
        run: atCursor((offset) => {
          host.fix(offset);
        }),
      },
    ]),
    EditorView.domEventHandlers({
      mousedown(event, view) {
        const offset =
          (event.ctrlKey || event.metaKey) && event.button === 0 ? view.posAtCoords(event) : null;
        if (offset !== null) host.define(offset);
        return offset !== null;
      },
    }),
    EditorView.updateListener.of((update) => {
      if (update.selectionSet && !update.docChanged) host.cursorMoved();
    }),
  ];
}

async function hover(host: Host, view: EditorView, offset: number): Promise<Tooltip | null> {
  const answer = await host.engine.ask("hover", host.cursorAt(offset));
  if (!answer) return null;
  const dom = markdown(answer.markdown, (address) => {
    const target = /^#\d+$/.test(address) ? answer.targets[Number(address.slice(1))] : undefined;
    if (!target) return undefined;
    return () => {
      view.dispatch({ effects: closeHoverTooltips });
      host.follow(target);
    };
  });
  dom.role = "status";
  return { pos: answer.from, end: answer.to, create: () => ({ dom }) };
}

async function complete(host: Host, context: CompletionContext): Promise<CompletionResult | null> {
  const typed = context.state.sliceDoc(Math.max(context.pos - 1, 0), context.pos);
  const trigger = !context.explicit && typed !== "" && TRIGGERS.includes(typed) ? typed : null;
  if (!context.explicit && trigger === null && !/[\p{L}\p{N}_-]/u.test(typed)) return null;
  const answer = await host.engine.ask("complete", { cursor: host.cursorAt(context.pos), trigger });
  if (!answer) return null;
  const rest = Math.max(answer.to - context.pos, 0);
  return { from: answer.from, options: answer.items.map((item, rank) => option(item, rank, rest)) };
}

/** `rest` is the length of the word after the cursor, which is replaced too. */
function option(item: Completion, rank: number, rest: number): Option {
  const documentation = item.markdown;
  return {
    label: item.label,
    type: item.kind,
    detail: item.detail ?? undefined,
    boost: Math.max(99 - rank, -99),
    info: documentation === null ? undefined : () => markdown(documentation),
    apply(view, picked, from, to) {
      const word = {
        from,
        to: Math.min(to + rest, view.state.doc.length),
        insert: item.text + item.closer,
      };
      const changes = view.state.changes(item.declaration ? [item.declaration, word] : word);
      view.dispatch({
        changes,
        selection: { anchor: changes.mapPos(word.to, 1) - item.closer.length },
        annotations: pickedCompletion.of(picked),
        userEvent: "input.complete",
      });
    },
  };
}
