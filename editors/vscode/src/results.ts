import * as vscode from "vscode";

import type { Result, Results } from "./protocol";

interface Sample {
  readonly uri: vscode.Uri;
  readonly results: Result[];
}

type Row = Sample | Result;

/** A query's results, grouped by sample. Choosing one opens the XML there. */
export class ResultList implements vscode.TreeDataProvider<Row>, vscode.Disposable {
  private samples: Sample[] = [];
  private readonly changed = new vscode.EventEmitter<undefined>();
  readonly onDidChangeTreeData = this.changed.event;
  private readonly tree = vscode.window.createTreeView("pleach.results", { treeDataProvider: this });

  async show({ title, results }: Results): Promise<void> {
    const samples = new Map<string, Sample>();
    for (const result of results) {
      const sample = samples.get(result.uri) ?? { uri: vscode.Uri.parse(result.uri), results: [] };
      sample.results.push(result);
      samples.set(result.uri, sample);
    }
    this.samples = [...samples.values()];
    this.tree.message = title;
    this.changed.fire(undefined);
    await vscode.commands.executeCommand("setContext", "pleach.hasResults", true);
    await vscode.commands.executeCommand("pleach.results.focus");
  }

  getChildren(row?: Row): Row[] {
    if (row === undefined) {
      return this.samples;
    }
    return "results" in row ? row.results : [];
  }

  getTreeItem(row: Row): vscode.TreeItem {
    if ("results" in row) {
      const item = new vscode.TreeItem(row.uri, vscode.TreeItemCollapsibleState.Expanded);
      item.iconPath = vscode.ThemeIcon.File;
      item.description = String(row.results.length);
      return item;
    }
    const { start, end } = row.range;
    const selection = new vscode.Range(start.line, start.character, end.line, end.character);
    const item = new vscode.TreeItem(row.label);
    item.description = `line ${start.line + 1}`;
    item.command = {
      title: "Open",
      command: "vscode.open",
      arguments: [vscode.Uri.parse(row.uri), { selection }],
    };
    return item;
  }

  dispose(): void {
    this.tree.dispose();
    this.changed.dispose();
  }
}
