// The one message at the foot of the page, which stays until it is dismissed or replaced.

import { button, element, find, sentence } from "./dom";

const notice = find("#notice", HTMLElement);

export function dismiss(): void {
  notice.replaceChildren();
}

export function notify(message: string, undo?: () => void): void {
  const actions = undo ? [button("", undo, "Undo")] : [];
  notice.replaceChildren(
    element("p", "", ...sentence(message)),
    ...actions,
    button("", dismiss, "Dismiss"),
  );
}

addEventListener("keydown", (event) => {
  if (event.key === "Escape") dismiss();
});
