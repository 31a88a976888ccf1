// Keeping a workspace: in the tab's own storage for a reload, and in a link for others.

import { MAX_MEGABYTES } from "./opening";
import { complete, textFile, type Workspace } from "./workspace";

const KEY = "pleach-playground";
/** Browsers never send what follows the `#` to a server. */
const LINK_PREFIX = "#files=";

export interface Session {
  current: Workspace;
  /** The user's own work, if something else has taken its place. */
  earlier?: Workspace;
}

/** False if the browser has no room for it, or allows no storage. */
export function saveSession(session: Session): boolean {
  try {
    sessionStorage.setItem(KEY, JSON.stringify(session));
    return true;
  } catch {
    return false;
  }
}

export function loadSession(): Session | undefined {
  try {
    const { current, earlier } = JSON.parse(sessionStorage.getItem(KEY) ?? "") as Record<
      string,
      unknown
    >;
    return { current: parse(current), earlier: earlier === undefined ? undefined : parse(earlier) };
  } catch {
    return undefined;
  }
}

export async function toLink(workspace: Workspace): Promise<string> {
  const packed = new Blob([JSON.stringify(workspace)])
    .stream()
    .pipeThrough(new CompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(packed).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  const fragment = base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return new URL(LINK_PREFIX + fragment, location.href).href;
}

export function isLink(hash: string): boolean {
  return hash.startsWith(LINK_PREFIX);
}

/** Fails if the link is damaged. */
export async function fromLink(hash: string): Promise<Workspace> {
  const base64 = hash.slice(LINK_PREFIX.length).replaceAll("-", "+").replaceAll("_", "/");
  const bytes = Uint8Array.from(atob(base64), (char) => char.charCodeAt(0));
  // A short link can unpack to a great deal.
  let size = 0;
  const limit = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, stream) {
      size += chunk.length;
      if (size > MAX_MEGABYTES * 1e6) throw new Error("too large");
      stream.enqueue(chunk);
    },
  });
  const unpacked = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return parse(await new Response(unpacked.pipeThrough(limit)).json());
}

function parse(value: unknown): Workspace {
  const { files, example } = value as Record<string, unknown>;
  if (!Array.isArray(files)) throw new Error("no files");
  const checked = files.map(({ name, text }: Record<string, unknown>) => {
    if (typeof name !== "string" || typeof text !== "string") throw new Error("not a file");
    return textFile(name, text);
  });
  return { files: complete(checked), example: typeof example === "string" ? example : undefined };
}
