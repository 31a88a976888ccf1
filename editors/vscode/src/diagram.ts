import * as vscode from "vscode";

import type { Page } from "./protocol";

/** The one panel in which railroad diagrams are drawn. */
export class DiagramPanel implements vscode.Disposable {
  private panel: vscode.WebviewPanel | undefined;

  show({ title, text }: Page): void {
    const beside = { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true };
    if (this.panel === undefined) {
      this.panel = vscode.window.createWebviewPanel("pleach.diagram", title, beside, {
        localResourceRoots: [],
      });
      this.panel.onDidDispose(() => (this.panel = undefined));
    }
    this.panel.title = title;
    this.panel.webview.html = html(text);
    this.panel.reveal(undefined, true);
  }

  dispose(): void {
    this.panel?.dispose();
  }
}

/** The server escapes users' text. As an image, the diagram could not run a script anyway. */
function html(svg: string): string {
  return `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>img { max-width: none; max-height: none; margin: 1em 0; border-radius: 6px; }</style>
</head>
<body><img alt="Railroad diagram" src="data:image/svg+xml;base64,${Buffer.from(svg).toString("base64")}"></body>
</html>`;
}
