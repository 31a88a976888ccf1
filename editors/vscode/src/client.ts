import * as fs from "node:fs";

import * as vscode from "vscode";
import { LanguageClient, type TextDocumentPositionParams } from "vscode-languageclient/node";

import type { View } from "./protocol";

export function createClient(
  context: vscode.ExtensionContext,
  log: vscode.LogOutputChannel,
  show: (view: View) => Promise<void>,
): LanguageClient {
  const settings = vscode.workspace.getConfiguration("pleach");
  const server = {
    command: settings.get<string>("server.path") || bundledServer(context) || "pleach",
    args: ["lsp", ...settings.get<string[]>("server.arguments", [])],
  };
  const client: LanguageClient = new LanguageClient("pleach", "Pleach", server, {
    documentSelector: [
      { scheme: "file", language: "pleach" },
      { scheme: "untitled", language: "pleach" },
      // Schemas may hold Schematron rules, and a project's rules check its documents.
      { scheme: "file", pattern: "**/*.{xsl,xslt,sch,xsd,rng,xml}" },
      // The server reads only those programs that a pleach.toml lists.
      { scheme: "file", pattern: "**/*.{py,java,cs,js,mjs,cjs,jsx,ts,mts,cts,tsx}" },
    ],
    outputChannel: log,
    // A hover links to a translation that is too long for it.
    markdown: { isTrusted: { enabledCommands: ["pleach.showPattern"] } },
    initializationOptions: () => vscode.workspace.getConfiguration("pleach"),
    middleware: {
      // A lens or an action names its place; a command from the palette means the cursor.
      async executeCommand(command, [given]: unknown[], next) {
        const place = isPlace(given) ? given : cursor(client);
        const view = place && ((await next(command, [{ ...place, show: false }])) as View | null);
        if (view) {
          await show(view);
        }
      },
    },
  });
  return client;
}

function bundledServer(context: vscode.ExtensionContext): string | undefined {
  const path = context.asAbsolutePath(`server/pleach${process.platform === "win32" ? ".exe" : ""}`);
  return fs.existsSync(path) ? path : undefined;
}

function isPlace(argument: unknown): argument is TextDocumentPositionParams {
  return typeof argument === "object" && argument !== null && "textDocument" in argument;
}

function cursor(client: LanguageClient): TextDocumentPositionParams | undefined {
  const editor = vscode.window.activeTextEditor;
  const convert = client.code2ProtocolConverter;
  return editor && convert.asTextDocumentPositionParams(editor.document, editor.selection.active);
}
