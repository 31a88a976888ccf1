// What the bundler imports beside TypeScript. `#built` is the folder `out`, which
// `cargo xtask playground` fills; these declarations let the source be checked without it.

declare module "#built/pleach.js" {
  export default function init(options: { module_or_path: WebAssembly.Module }): Promise<unknown>;
  export function answer(request: string): string;
}

declare module "#built/pleach_bg.wasm" {
  const url: string;
  export default url;
}

declare module "#built/worker.js" {
  const source: string;
  export default source;
}

declare module "#examples/*" {
  const text: string;
  export default text;
}
