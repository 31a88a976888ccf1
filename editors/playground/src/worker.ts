// The first message is the compiled module, and each further one a request.

import init, { answer } from "#built/pleach.js";
import type { Reply } from "./protocol";

let started: Promise<unknown> | undefined;

async function reply(request: string): Promise<Reply> {
  try {
    await started;
    return { json: answer(request) };
  } catch (error) {
    if (!(error instanceof Error)) return { failure: String(error), isOverflow: false };
    // Firefox has a name of its own for a full stack.
    const isOverflow = error instanceof RangeError || error.name === "InternalError";
    return { failure: error.message, isOverflow };
  }
}

onmessage = ({ data }: MessageEvent<WebAssembly.Module | string>) => {
  if (typeof data === "string") {
    void reply(data).then((it) => {
      postMessage(it);
    });
  } else {
    started = init({ module_or_path: data });
  }
};
