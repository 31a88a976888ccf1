// VS Code's workbench, served on this machine by code-server and shown in headless Chromium.

import { execFileSync, spawn, type ChildProcess } from "node:child_process";
import * as fs from "node:fs";
import * as os from "node:os";
import * as path from "node:path";

import { chromium, type Browser, type Locator, type Page } from "playwright-core";

const SETTINGS = {
  "breadcrumbs.enabled": false,
  "chat.commandCenter.enabled": false,
  "editor.fontSize": 16,
  "editor.minimap.enabled": false,
  "extensions.autoCheckUpdates": false,
  "extensions.autoUpdate": false,
  "json.schemaDownload.enable": false,
  "remote.autoForwardPorts": false,
  "telemetry.telemetryLevel": "off",
  "update.mode": "none",
  "workbench.colorTheme": "Default Dark Modern",
  "workbench.enableExperiments": false,
  "workbench.startupEditor": "none",
};

const OFFLINE_BROWSER = [
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-gpu",
  "--disable-quic",
  "--disable-sync",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
  "--no-first-run",
];

export class Workbench {
  private constructor(
    readonly page: Page,
    private readonly screenshots: string,
  ) {}

  /** Runs `test` in the current folder, in a new profile with the extension installed. */
  static async run(
    paths: { codeServer: string; vsix: string; screenshots: string },
    test: (workbench: Workbench) => Promise<void>,
  ): Promise<void> {
    const server = startServer(paths.codeServer, paths.vsix);
    let browser: Browser | undefined;
    try {
      const address = await addressOf(server);
      const executablePath = execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
      browser = await chromium.launch({ executablePath, args: OFFLINE_BROWSER });
      const page = await browser.newPage({ viewport: { width: 1200, height: 680 } });
      page.setDefaultTimeout(90_000);
      await page.goto(`${address}/?folder=${encodeURIComponent(process.cwd())}`);
      const workbench = new Workbench(page, paths.screenshots);
      await test(workbench).catch(async (failure: unknown) => {
        await workbench.screenshot("failure");
        throw failure;
      });
    } finally {
      await browser?.close();
      if (server.pid !== undefined) {
        process.kill(-server.pid);
      }
    }
  }

  async open(file: string): Promise<void> {
    await this.page.getByRole("treeitem", { name: file }).first().dblclick();
    await this.activeTab(file).waitFor();
  }

  activeTab(file: string): Locator {
    return this.page.locator(".tab.active", { hasText: file });
  }

  async goTo(line: number, column: number): Promise<void> {
    await this.quickInput("Control+g", `:${line}:${column}`);
    await this.page.keyboard.press("Enter");
    await this.cursorOnLine(line).waitFor();
  }

  cursorOnLine(line: number): Locator {
    return this.page.locator(".statusbar-item", { hasText: `Ln ${line}, Col` });
  }

  async command(title: string): Promise<void> {
    await this.quickInput("F1", `>${title}`);
    await this.page.locator(".quick-input-list-row", { hasText: title }).first().click();
  }

  async hover(text: string): Promise<void> {
    await this.page.keyboard.press("Control+k");
    await this.page.keyboard.press("Control+i");
    await this.page.locator(".monaco-hover:visible", { hasText: text }).waitFor();
  }

  line(text: string): Locator {
    return this.page.locator(".view-line", { hasText: text });
  }

  async screenshot(name: string): Promise<void> {
    const file = path.join(this.screenshots, `vscode-${name}.png`);
    await this.page.screenshot({ path: file, animations: "disabled" });
  }

  private async quickInput(key: string, text: string): Promise<void> {
    await this.page.keyboard.press(key);
    await this.page.locator(".quick-input-box input").fill(text);
  }
}

function startServer(codeServer: string, vsix: string): ChildProcess {
  const profile = path.join(os.homedir(), "profile");
  fs.mkdirSync(path.join(profile, "User"), { recursive: true });
  fs.writeFileSync(path.join(profile, "User/settings.json"), JSON.stringify(SETTINGS));

  const env = { ...process.env, EXTENSIONS_GALLERY: "{}" };
  const common = [codeServer, "--user-data-dir", profile, "--disable-telemetry", "--disable-update-check"];
  execFileSync(process.execPath, [...common, "--install-extension", vsix], { env, stdio: "pipe" });
  const serve = ["--bind-addr", "127.0.0.1:0", "--auth", "none", "--disable-proxy", "--disable-workspace-trust"];
  // In a process group of its own, so that its extension host ends with it.
  return spawn(process.execPath, [...common, ...serve], { env, detached: true });
}

function addressOf(server: ChildProcess): Promise<string> {
  return new Promise((resolve, reject) => {
    let log = "";
    const read = (chunk: Buffer): void => {
      log += chunk.toString();
      const address = /listening on (http:\/\/127\.0\.0\.1:\d+)/.exec(log)?.[1];
      if (address !== undefined) {
        resolve(address);
      }
    };
    const fail = (): void => {
      reject(new Error(`code-server did not start:\n${log}`));
    };
    server.stdout?.on("data", read);
    server.stderr?.on("data", read);
    server.on("exit", fail);
    setTimeout(fail, 90_000).unref();
  });
}
