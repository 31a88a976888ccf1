// Run by `cargo xtask test-editors vscode`, in a copy of `editors/fixture`.

import * as assert from "node:assert/strict";

import { Workbench } from "./workbench";

async function diagnosticAndHover(code: Workbench): Promise<void> {
  await code.open("contacts.pleach");
  await code.page.locator(".squiggly-warning").waitFor();
  await code.page.locator(".codelens-decoration", { hasText: "2 matches" }).waitFor();
  await code.goTo(9, 8);
  await code.hover("Any number");
  await code.screenshot("hover");
  await code.page.keyboard.press("Escape");
  await code.goTo(5, 28);
  await code.hover("never matches");
  await code.screenshot("diagnostic");
  await code.page.keyboard.press("Escape");
}

async function quickFix(code: Workbench): Promise<void> {
  await code.page.keyboard.press("Control+.");
  await code.page.locator(".action-widget .focused", { hasText: "name" }).waitFor();
  await code.screenshot("quick-fix");
  await code.page.keyboard.press("Enter");
  await code.line("//person/name/last").waitFor();
  await code.page.locator(".squiggly-warning").waitFor({ state: "detached" });
}

async function completion(code: Workbench): Promise<void> {
  await code.page.keyboard.press("Control+End");
  await code.page.keyboard.insertText("query parts = //person/name");
  await code.page.keyboard.type("/");
  const labels = code.page.locator(".suggest-widget .monaco-list-row .label-name");
  await labels.filter({ hasText: "first" }).waitFor();
  await code.screenshot("completion");
  assert.deepEqual(await labels.allInnerTexts(), ["first", "last"]);
  await code.page.keyboard.press("Enter");
  await code.line("//person/name/first").waitFor();
}

async function jump(code: Workbench): Promise<void> {
  await code.goTo(9, 28);
  await code.page.keyboard.press("F12");
  await code.activeTab("contacts.dtd").waitFor();
  await code.cursorOnLine(9).waitFor();
}

async function stylesheet(code: Workbench): Promise<void> {
  await code.open("cards.xsl");
  await code.page.locator(".squiggly-warning").waitFor();
  await code.goTo(5, 30);
  await code.hover("never matches");
  await code.screenshot("stylesheet");
  await code.page.keyboard.press("Escape");
}

async function jumpToTemplate(code: Workbench): Promise<void> {
  await code.open("list.xsl");
  await code.goTo(4, 32);
  await code.hover("parts.xsl");
  await code.page.keyboard.press("Escape");
  await code.page.keyboard.press("F12");
  await code.activeTab("parts.xsl").waitFor();
  await code.cursorOnLine(5).waitFor();
}

async function program(code: Workbench): Promise<void> {
  await code.open("phones.py");
  await code.page.locator(".squiggly-warning").waitFor();
  await code.goTo(4, 34);
  await code.hover("never matches");
  await code.screenshot("program");
  await code.page.keyboard.press("Escape");
  await code.page.keyboard.press("Control+.");
  await code.page.locator(".action-widget .focused", { hasText: "last" }).waitFor();
  await code.page.keyboard.press("Enter");
  await code.line("name/last").waitFor();
  await code.goTo(4, 29);
  await code.page.keyboard.press("F12");
  await code.activeTab("contacts.dtd").waitFor();
  await code.cursorOnLine(5).waitFor();
}

async function resultList(code: Workbench): Promise<void> {
  await code.open("contacts.pleach");
  await code.page.locator(".codelens-decoration a:visible", { hasText: "1 match" }).first().click();
  await code.page.getByRole("treeitem", { name: "555-0199" }).click();
  await code.activeTab("contacts.xml").waitFor();
  await code.cursorOnLine(9).waitFor();
  await code.screenshot("results");
}

async function diagram(code: Workbench): Promise<void> {
  await code.open("contacts.pleach");
  await code.goTo(9, 8);
  await code.command("Pleach: Show Type as a Railroad Diagram");
  const panel = code.page.frameLocator("iframe.webview").frameLocator("#active-frame");
  const image = panel.getByAltText("Railroad diagram");
  await image.evaluate((loading: HTMLImageElement) => loading.decode());
  await code.screenshot("diagram");
}

const [codeServer, vsix, screenshots] = process.argv.slice(2);
assert.ok(codeServer && vsix && screenshots, "usage: drive CODE_SERVER VSIX SCREENSHOTS");

Workbench.run({ codeServer, vsix, screenshots }, async (code) => {
  for (const step of [diagnosticAndHover, quickFix, completion, jump, stylesheet, jumpToTemplate, program, resultList, diagram]) {
    await step(code);
  }
}).catch((failure: unknown) => {
  console.error(failure);
  process.exit(1);
});
