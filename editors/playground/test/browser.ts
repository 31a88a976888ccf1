// The built page, served on loopback and opened in Chromium.

import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { context as bundler } from "esbuild";
import {
  type Browser,
  type BrowserContextOptions,
  chromium,
  type Locator,
  type Page,
} from "playwright-core";
import type { Role } from "../src/protocol";

export const SITE = "dist";

export class Site {
  private constructor(
    readonly url: string,
    readonly browser: Browser,
    private readonly server: { dispose(): Promise<void> },
  ) {}

  static async start(): Promise<Site> {
    if (!existsSync(join(SITE, "index.html")))
      throw new Error("run `cargo xtask playground --build-only` first");
    const browser = await chromium.launch({ executablePath: findChromium() });
    const server = await bundler({});
    const { port } = await server.serve({ servedir: SITE, host: "127.0.0.1" });
    return new Site(`http://127.0.0.1:${port}/`, browser, server);
  }

  /** A tab that shares nothing with the others, and has not loaded the page yet. */
  async tab(options: BrowserContextOptions = {}): Promise<Tab> {
    const permissions = ["clipboard-read", "clipboard-write"];
    const context = await this.browser.newContext({
      viewport: { width: 1280, height: 800 },
      permissions,
      ...options,
    });
    context.setDefaultTimeout(20_000);
    return new Tab(await context.newPage());
  }

  async stop(): Promise<void> {
    await this.browser.close();
    await this.server.dispose();
  }
}

function findChromium(): string {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const found =
    process.env.CHROMIUM ??
    names.flatMap((name) => folders.map((it) => join(it, name))).find(existsSync);
  if (found === undefined) throw new Error("install Chromium, or name it in CHROMIUM");
  return found;
}

/** What a user can do on the page. */
export class Tab {
  /** Uncaught exceptions, and what the content security policy has refused. */
  readonly errors: string[] = [];
  readonly requests: string[] = [];

  constructor(readonly page: Page) {
    page.on("pageerror", (error) => this.errors.push(error.message));
    page.on("console", (message) => {
      if (message.type() === "error") this.errors.push(message.text());
    });
    page.context().on("request", (request) => this.requests.push(request.url()));
  }

  async goto(url: string): Promise<void> {
    await this.page.goto(url);
    await this.settle();
  }

  async settle(): Promise<void> {
    await this.page.locator("#output[aria-busy=false]").waitFor();
  }

  /** Waits until an element holds the text. */
  async sees(selector: string, text: string | RegExp): Promise<void> {
    try {
      await this.page.locator(selector, { hasText: text }).first().waitFor();
    } catch {
      const actual = await this.page.locator(selector).allInnerTexts();
      throw new Error(
        `${selector} should hold ${String(text)}, but holds ${JSON.stringify(actual)}`,
      );
    }
  }

  async click(name: string | RegExp): Promise<void> {
    await this.page.getByRole("button", { name }).first().click();
    await this.settle();
  }

  editor(role: Role): Locator {
    return this.page.locator(`#${role} .cm-content`);
  }

  /** A name or other token of a path in the source. */
  token(text: string): Locator {
    return this.editor("source").locator(".token").getByText(text, { exact: true }).first();
  }

  async selectAll(role: Role): Promise<void> {
    await this.editor(role).focus();
    await this.page.keyboard.press("ControlOrMeta+a");
  }

  async write(role: Role, text: string): Promise<void> {
    await this.selectAll(role);
    await this.page.keyboard.insertText(text);
  }

  async drop(files: Record<string, string | Buffer>): Promise<void> {
    const entries = Object.entries(files).map(([name, it]) => ({
      name,
      bytes: Buffer.from(it).toString("latin1"),
    }));
    const dataTransfer = await this.page.evaluateHandle((all) => {
      const transfer = new DataTransfer();
      for (const { name, bytes } of all) {
        transfer.items.add(new File([Uint8Array.from(bytes, (it) => it.charCodeAt(0))], name));
      }
      return transfer;
    }, entries);
    await this.page.keyboard.press("Escape");
    await this.editor("source").dispatchEvent("drop", { dataTransfer });
    await this.sees("#notice", /opened|room|restarted/i);
    await this.settle();
  }

  /** The pane or panel that has the focus, and the text that is selected. */
  focus(): Promise<(string | undefined)[]> {
    return this.page.evaluate(() => [
      document.activeElement?.closest("section")?.id,
      getSelection()?.toString(),
    ]);
  }

  async diagram(): Promise<string> {
    return decodeURIComponent((await this.page.locator("#type img").getAttribute("src")) ?? "");
  }
}
