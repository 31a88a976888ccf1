import * as vscode from "vscode";
import type { LanguageClient } from "vscode-languageclient/node";

import { createClient } from "./client";
import { DiagramPanel } from "./diagram";
import { Pages } from "./pages";
import type { View } from "./protocol";
import { ResultList } from "./results";

let client: LanguageClient | undefined;

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  const log = vscode.window.createOutputChannel("Pleach", { log: true });
  const results = new ResultList();
  const diagram = new DiagramPanel();
  const pages = new Pages();

  async function show(view: View): Promise<void> {
    if (view.kind === "results") {
      await results.show(view);
    } else if (view.language === "svg") {
      diagram.show(view);
    } else {
      await pages.show(view);
    }
  }

  async function restart(): Promise<void> {
    await deactivate();
    client = createClient(context, log, show);
    try {
      await client.start();
    } catch {
      void offerSettings();
    }
  }

  context.subscriptions.push(
    log,
    results,
    diagram,
    pages,
    vscode.commands.registerCommand("pleach.restartServer", restart),
    vscode.workspace.onDidChangeConfiguration(async (change) => {
      if (change.affectsConfiguration("pleach.server")) {
        await restart();
      }
    }),
  );
  await restart();
}

export async function deactivate(): Promise<void> {
  const running = client;
  client = undefined;
  if (running?.isRunning()) {
    await running.dispose();
  }
}

async function offerSettings(): Promise<void> {
  const message = "The Pleach server did not start. Install `pleach`, or set `pleach.server.path`.";
  if (await vscode.window.showErrorMessage(message, "Open Settings")) {
    await vscode.commands.executeCommand("workbench.action.openSettings", "pleach.server");
  }
}
