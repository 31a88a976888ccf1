import * as vscode from "vscode";

import type { Page } from "./protocol";

const SCHEME = "pleach-view";

/** Read-only documents: translations, example documents and diffs. */
export class Pages implements vscode.TextDocumentContentProvider, vscode.Disposable {
  private readonly texts = new Map<string, string>();
  private readonly changed = new vscode.EventEmitter<vscode.Uri>();
  readonly onDidChange = this.changed.event;
  private readonly registration = vscode.workspace.registerTextDocumentContentProvider(SCHEME, this);

  async show({ title, language, text }: Page): Promise<void> {
    // The extension gives the document its language.
    const uri = vscode.Uri.from({ scheme: SCHEME, path: `${title.replaceAll("/", "∕")}.${language}` });
    this.texts.set(uri.path, text);
    this.changed.fire(uri);
    await vscode.window.showTextDocument(uri, {
      viewColumn: vscode.ViewColumn.Beside,
      preserveFocus: true,
      preview: true,
    });
  }

  provideTextDocumentContent(uri: vscode.Uri): string | undefined {
    return this.texts.get(uri.path);
  }

  dispose(): void {
    this.registration.dispose();
    this.changed.dispose();
  }
}
