// Reading the files that the user drops or chooses.

import { namedLanguage, recognise, renamed, type TextFile, textFile } from "./workspace";

export const MAX_MEGABYTES = 20;

/** The error's message says why the file is refused. */
export async function readFile(file: File): Promise<TextFile> {
  if (file.size > MAX_MEGABYTES * 1e6) throw new Error(`it is larger than ${MAX_MEGABYTES} MB`);
  const buffer = await file.arrayBuffer().catch(() => {
    throw new Error("it cannot be read; if it is a folder, drop the files in it");
  });
  const text = decode(new Uint8Array(buffer));
  const named = namedLanguage(file.name);
  if (!named && !text.trimStart().startsWith("<")) {
    throw new Error("it is not XML, a schema or a `.pleach` file");
  }
  // Rule sets and schemas are often called `.xml`.
  const language = !named || named.role === "document" ? recognise(text) : undefined;
  return textFile(language ? renamed(file.name, language) : file.name, text);
}

function decode(bytes: Uint8Array): string {
  const head = String.fromCharCode(...bytes.subarray(0, 200));
  let encoding = /^<\?xml[^>]*encoding\s*=\s*["'](?!utf-16)([\w.-]+)/i.exec(head)?.[1] ?? "UTF-8";
  if (head.startsWith("\xff\xfe")) encoding = "UTF-16LE";
  if (head.startsWith("\xfe\xff")) encoding = "UTF-16BE";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new Error(`it cannot be read as text in ${encoding}`);
  }
}

/** Takes the files that are dropped anywhere on the page, before an editor pastes their text. */
export function acceptDrops(open: (files: File[]) => void): void {
  const listen = (type: "dragover" | "dragleave" | "drop"): void => {
    const handle = (event: DragEvent): void => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      event.stopPropagation();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop") open([...event.dataTransfer.files]);
    };
    addEventListener(type, handle, { capture: true });
  };
  listen("dragover");
  listen("dragleave");
  listen("drop");
}
