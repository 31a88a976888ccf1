// The library in its worker: one request at a time, and a new worker when one fails.

import moduleUrl from "#built/pleach_bg.wasm";
import workerSource from "#built/worker.js" with { type: "text" };
import type { Methods, Reply } from "./protocol";
import { languageOf, type TextFile } from "./workspace";

const PATIENCE_SECONDS = 10;

/** A worker from a blob is bound by the page's content security policy, and needs no request. */
const workerUrl = URL.createObjectURL(new Blob([workerSource], { type: "text/javascript" }));

export async function loadModule(): Promise<WebAssembly.Module> {
  const response = await fetch(new URL(moduleUrl, import.meta.url));
  if (!response.ok) throw new Error(`the server answered ${response.status}`);
  // Not `compileStreaming`, which fails on a server that does not know the media type.
  return WebAssembly.compile(await response.arrayBuffer());
}

export class Engine {
  private worker: Worker | undefined;
  private queue: Promise<unknown> = Promise.resolve();
  private files: readonly TextFile[] = [];
  /** The files that the worker has. */
  private sent: readonly TextFile[] = [];
  /** Counts the changes and the restarts, each of which makes earlier questions pointless. */
  private revision = 0;

  /** `onRestart` hears why, and whether the files are still those on which the worker failed. */
  constructor(
    private readonly module: Promise<WebAssembly.Module>,
    private readonly onRestart: (reason: string, isCurrent: boolean) => void,
  ) {}

  setFiles(files: readonly TextFile[]): void {
    this.files = files;
    this.revision++;
  }

  /** The answer is `undefined` if the files have changed meanwhile, or the worker failed. */
  ask<M extends keyof Methods>(
    method: M,
    params: Methods[M][0],
  ): Promise<Methods[M][1] | undefined> {
    const revision = this.revision;
    const isCurrent = (): boolean => revision === this.revision;
    const turn = async (): Promise<Methods[M][1] | undefined> => {
      const worker = (this.worker ??= await this.start());
      if (!isCurrent()) return undefined;
      const files = this.files;
      try {
        await this.update(worker);
        const answer = isCurrent() ? await call(worker, method, params) : undefined;
        return isCurrent() ? answer : undefined;
      } catch (error) {
        worker.terminate();
        this.worker = await this.start();
        if (files === this.files) this.revision++;
        this.onRestart((error as Error).message, files === this.files);
        return undefined;
      }
    };
    // If the module did not load, the page says so once, and no question has an answer.
    const answer = this.queue.then(turn).catch(() => undefined);
    this.queue = answer;
    return answer;
  }

  private async start(): Promise<Worker> {
    const module = await this.module;
    const worker = new Worker(workerUrl);
    worker.postMessage(module);
    this.sent = [];
    return worker;
  }

  private async update(worker: Worker): Promise<void> {
    if (this.sent === this.files) return;
    const files = this.files.map((file) => ({
      name: file.name,
      role: languageOf(file.name).role,
      // Half a surrogate pair is no text to Rust.
      text: this.sent.includes(file) ? undefined : file.text.replace(/\p{Surrogate}/gu, "\ufffd"),
    }));
    this.sent = this.files;
    await call(worker, "update", { files });
  }
}

function call<M extends keyof Methods>(
  worker: Worker,
  method: M,
  params: Methods[M][0],
): Promise<Methods[M][1]> {
  let timer: number | undefined;
  return new Promise<Methods[M][1]>((resolve, reject) => {
    const fail = (reason: string): void => {
      reject(new Error(reason));
    };
    timer = window.setTimeout(() => {
      fail(`The analysis took more than ${PATIENCE_SECONDS} seconds.`);
    }, PATIENCE_SECONDS * 1000);
    worker.onerror = () => {
      fail("The browser could not run the analysis.");
    };
    worker.onmessage = ({ data }: MessageEvent<Reply>) => {
      if ("json" in data) resolve(JSON.parse(data.json) as Methods[M][1]);
      else if (data.isOverflow) fail("The files nest or recurse too deeply for a browser.");
      else fail(`The analysis ran into a bug, or out of memory (${data.failure}).`);
    };
    worker.postMessage(JSON.stringify({ method, params }));
  }).finally(() => {
    clearTimeout(timer);
  });
}
