import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { gzipSync } from "node:zlib";
import type { BrowserContextOptions } from "playwright-core";
import { SITE, Site, type Tab } from "./browser";

const site = await Site.start();
after(() => site.stop());

/** Runs `body` on the opening page. Nothing may be thrown or refused, and nothing else be asked for. */
function scenario(
  name: string,
  body: (tab: Tab) => Promise<void>,
  options?: BrowserContextOptions,
): void {
  void test(name, async () => {
    const tab = await site.tab(options);
    try {
      await tab.goto(site.url);
      await body(tab);
      assert.deepEqual(tab.errors, []);
      const own = ["", ...readdirSync(SITE)].map((file) => site.url + file);
      assert.deepEqual(
        tab.requests.filter((it) => !own.includes(it) && !/^(blob|data):/.test(it)),
        [],
      );
    } finally {
      await tab.page.context().close();
    }
  });
}

void test("the page is under 4 MB with gzip", () => {
  const sizes = readdirSync(SITE).map((file) => gzipSync(readFileSync(join(SITE, file))).length);
  assert.ok(sizes.reduce((a, b) => a + b) < 4e6, String(sizes));
});

scenario("it opens on a caught mistake, whose fix brings results", async (tab) => {
  await tab.sees("#verdict", "1 warning");
  await tab.sees("#problems", "autor never matches here");
  await tab.sees("#source .cm-lintRange-warning", "autor");
  await tab.sees(".outcome", /autor\s*No matches/);
  await tab.click(/^Fix/);
  await tab.sees("#source", 'select="author"');
  await tab.sees("#verdict", "No problems");
  await tab.sees(".outcome", /author\s*3 matches.*Mary Shelley/);
  await tab.click(/^<author>Bertrand Russell/);
  assert.deepEqual(await tab.focus(), ["document", "<author>Bertrand Russell</author>"]);
});

scenario("a dead template, against RELAX NG", async (tab) => {
  await tab.click("Dead template");
  await tab.sees("#problems", "caption never matches here");
  await tab.click(/^Fix/);
  await tab.sees("#verdict", "No problems");
  await tab.sees("#results", "A laid stem");
});

scenario("a broken invoice rule, against an XSD", async (tab) => {
  await tab.click("Broken invoice rule");
  await tab.sees("#problems", "prize never matches here");
  assert.deepEqual(await tab.page.locator(".row.failure").allTextContents(), [
    "The total must be 90.",
  ]);
  await tab.click(/^Fix/);
  await tab.sees(".row.failure", "A price must not be negative.");
  await tab.sees("#document .cm-lintRange-error", "line");
});

scenario("queries have types and results, and a false assertion has an example", async (tab) => {
  await tab.click("Queries and proofs");
  await tab.sees("#verdict", /^1 error$/);
  await tab.sees("#problems pre", "<author/>");
  await tab.sees(".inlay-hint", "number");
  await tab.sees(".outcome", /joint\s*1 match.*Principia/);
  await tab.sees(".outcome", /total\s*= 3$/);
});

scenario("a non-linear pattern, against compact RELAX NG, has two fixes", async (tab) => {
  await tab.click("Non-linear pattern");
  await tab.sees("#problems", "non-linear");
  await tab.click(/one match for each/);
  await tab.sees(".outcome", /addresses\s*3 matches/);
  await tab.page.keyboard.press("ControlOrMeta+z");
  await tab.settle();
  await tab.click(/all in one match/);
  await tab.sees(".outcome", /addresses\s*2 matches/);
});

scenario(
  "without a schema the document gives the types, and a rule shows its changes",
  async (tab) => {
    await tab.click("No schema");
    await tab.sees("#problems", "unit never matches here");
    await tab.sees("#results .token-inserted", 'unit="g"');
    await tab.click("Blank");
    await tab.sees("#verdict", "Nothing to check");
    await tab.write("source", "query q = /a/b");
    await tab.sees("#problems", "not checked against a type");
    await tab.write("document", "<a><b>é😀</b></a>");
    await tab.sees(".row", "<b>é😀</b>");
  },
);

scenario("edits to the schema and the document are checked", async (tab) => {
  await tab.write("document", "<library><book/></library>");
  await tab.sees("#problems", "invalid-document");
  await tab.write("schema", "<!ELEMENT library (");
  await tab.sees("#problems", "bad-schema");
  // A pasted schema is recognised.
  const xsd = readFileSync("examples/invoice.xsd", "utf8");
  await tab.page.evaluate((text) => navigator.clipboard.writeText(text), xsd);
  await tab.selectAll("schema");
  await tab.page.keyboard.press("ControlOrMeta+v");
  await tab.sees("#schema span.name", "library.xsd");
  await tab.sees("#problems", "book never matches");
  await tab.page.getByLabel("Language of the schema").selectOption("RELAX NG compact");
  await tab.write("schema", "element library { element book { empty } }");
  await tab.sees("#problems", "A book holds no elements");
});

scenario("a hover gives the type, and links into the schema", async (tab) => {
  await tab.token("book").hover();
  await tab.sees(".cm-tooltip", /author\+.*One copy of a book/s);
  await tab.page.locator(".cm-tooltip").getByRole("button", { name: "book" }).first().click();
  assert.deepEqual(await tab.focus(), ["schema", "book"]);
});

scenario("completion offers what the schema allows there", async (tab) => {
  await tab.click("Queries and proofs");
  await tab.write("source", "query q = //book");
  await tab.page.keyboard.type("/");
  await tab.sees(".cm-completionLabel", "title");
  const labels = await tab.page.locator(".cm-completionLabel").allTextContents();
  assert.deepEqual(labels.slice(0, 3).sort(), ["author", "loan", "title"]);
  assert.ok(!labels.includes("shelf"));
  await tab.page.getByRole("option", { name: "author" }).click();
  await tab.sees(".outcome", /q\s*4 matches/);
});

scenario("definitions lie in the source and in the schema", async (tab) => {
  await tab.token("loan").click({ modifiers: ["ControlOrMeta"] });
  await tab.page.locator("#schema .cm-focused").waitFor();
  assert.deepEqual(await tab.focus(), ["schema", "loan"]);
  await tab.click("Queries and proofs");
  await tab.page.locator("#source .token-variable", { hasText: "lent" }).first().click();
  await tab.click("Definition");
  await tab.page.waitForFunction(() => getSelection()?.toString() === "lent");
  assert.deepEqual(await tab.focus(), ["source", "lent"]);
});

scenario("the type follows the cursor, as a diagram or an example", async (tab) => {
  assert.match(await tab.diagram(), /&lt;book&gt;/);
  await tab.token("title").click();
  await tab.sees("#type h2", "title");
  assert.doesNotMatch(await tab.diagram(), /&lt;book&gt;/);
  assert.ok(
    await tab.page
      .locator("#type img")
      .evaluate((it: HTMLImageElement) => it.decode().then(() => it.naturalWidth > 0)),
  );
  await tab.click(/railroad diagram/);
  await tab.page.locator("dialog[open] img").waitFor();
  await tab.page.keyboard.press("Escape");
  await tab.page.getByRole("radio", { name: "Example" }).check();
  await tab.sees("#type pre", "The path selects");
});

scenario(
  "dropped files go to their panes, with their includes and in their encodings",
  async (tab) => {
    await tab.drop({
      "parts.mod": "<!ELEMENT café (#PCDATA)>\r\n",
      "menu.dtd": '<!ENTITY % parts SYSTEM "parts.mod">%parts;\r\n<!ELEMENT menu (café)>',
      "menu [1].xml": Buffer.from(
        '<?xml version="1.0" encoding="ISO-8859-1"?><menu><café>crème</café></menu>',
        "latin1",
      ),
      "menu.pleach": Buffer.from("\ufeffquery q = /menu/café", "utf16le"),
      "photo.png": Buffer.from([0x89, 0x50, 0xff, 0]),
    });
    await tab.sees("#notice", "photo.png was not opened");
    await tab.sees("#problems", "Checked against menu.dtd");
    await tab.sees(".row", "<café>crème</café>");
    await tab.token("café").click({ modifiers: ["ControlOrMeta"] });
    await tab.sees("#schema .cm-content", "#PCDATA");
    assert.deepEqual(await tab.focus(), ["schema", "café"]);
    await tab.click("Undo");
    await tab.sees("#problems", "autor never matches here");
  },
);

scenario("a link holds the files", async (tab) => {
  await tab.write("document", "<library>é😀</library>");
  await tab.click("Copy link");
  await tab.sees("#notice", "Copied");
  const link = await tab.page.evaluate(() => navigator.clipboard.readText());
  const other = await site.tab();
  await other.goto(link);
  await other.sees("#document", "<library>é😀</library>");
  await other.goto(link.slice(0, -40));
  await other.sees("#notice", "damaged");
  await other.sees("#document", "<library>é😀</library>");
  await other.page.context().close();
  // The address must not take a reload back to the older files.
  await tab.write("document", "<library>later</library>");
  await tab.page.waitForURL(site.url);
  await tab.page.reload();
  await tab.sees("#document", "<library>later</library>");
});

scenario("neither a reload nor an example loses work", async (tab) => {
  await tab.write("schema", "<!-- mine -->");
  await tab.page.reload();
  await tab.sees("#schema", "<!-- mine -->");
  await tab.click("Dead template");
  await tab.click("No schema");
  await tab.page.reload();
  await tab.sees("#source", "recipe.pleach");
  await tab.click("Your earlier files");
  await tab.sees("#schema", "<!-- mine -->");
});

scenario("files that are too large to keep get a warning", async (tab) => {
  await tab.drop({ "large.xml": `<!--${`${"x".repeat(999)}\n`.repeat(5500)}--><library/>` });
  await tab.sees("#notice", "a reload would lose them");
});

scenario("once loaded, it asks for nothing, whatever the files name", async (tab) => {
  tab.requests.length = 0;
  await tab.drop({
    "a.xml": `<!DOCTYPE a SYSTEM "${site.url}a.dtd"><a/>`,
    "a.pleach": `query q = doc("${site.url}b.xml")`,
    "a.rnc": `include "${site.url}c.rnc"`,
  });
  await tab.sees("#problems", "c.rnc");
  await tab.click("Copy link");
  assert.deepEqual(
    tab.requests.filter((it) => !it.startsWith("data:")),
    [],
  );
});

scenario("the policy refuses any other origin", async (tab) => {
  // The same server, under another name.
  const elsewhere = site.url.replace("127.0.0.1", "localhost");
  const attempt = (url: string): Promise<string> =>
    fetch(url, { mode: "no-cors" }).then(
      () => "sent",
      () => "refused",
    );
  assert.equal(await tab.page.evaluate(attempt, elsewhere), "refused");
  assert.equal(await tab.page.workers()[0]?.evaluate(attempt, elsewhere), "refused");
  assert.match(tab.errors.splice(0).join(), /Content Security Policy/);
});

scenario("markup in the files stays text", async (tab) => {
  const markup = "<img id=x src=x.png>";
  await tab.drop({
    [`${markup}.xml`]: `<a><![CDATA[${markup}]]></a>`,
    "a.dtd": `<!-- ${markup} --><!ELEMENT a (#PCDATA)>`,
    "a.pleach": [
      `## ${markup} ![x](x.png) [x](x.html)`,
      `type Marked = b{"${markup}"}`,
      "query q = string(/a)",
      `assert Marked <: b{"</text>${markup}"}`,
      `import "${markup}"`,
    ].join("\n"),
  });
  const assertOnlyText = async (): Promise<void> => {
    assert.equal(await tab.page.locator("#x, a, img[src]:not(.diagram)").count(), 0);
  };
  for (const selector of ["#notice", "#document header", "#results", "#problems"])
    await tab.sees(selector, markup);
  await tab.token("Marked").click();
  await tab.sees("#type h2", "Marked");
  assert.match(await tab.diagram(), /&lt;img id=x/);
  await tab.page.keyboard.press("ControlOrMeta+i");
  await tab.sees(".cm-tooltip", `${markup} ![x](x.png) [x](x.html)`);
  await assertOnlyText();
  await tab.page.keyboard.press("Escape");
  await tab.token("a").hover();
  await tab.sees(".cm-tooltip", /Selects a.*<img id=x/s);
  await assertOnlyText();
});

async function assertRecovers(tab: Tab): Promise<void> {
  await tab.write("source", "query q = //book/titel");
  await tab.sees("#problems", "titel never matches here");
}

scenario("a panic restarts the worker, and the page says so", async (tab) => {
  await tab.click("Queries and proofs");
  // The library panics on a request that it cannot read, so the next check is garbled.
  await tab.page.evaluate(() => {
    const { stringify } = JSON;
    JSON.stringify = (value: { method?: string }) => {
      if (value.method !== "check") return stringify(value);
      JSON.stringify = stringify;
      return "{}";
    };
  });
  await tab.write("source", "query q = /");
  await tab.sees("#notice", /a bug.*panicked at.*restarted/s);
  await tab.sees("#verdict", "Not checked");
  await assertRecovers(tab);
});

scenario("a long analysis restarts the worker, and the page says so", async (tab) => {
  await tab.click("Queries and proofs");
  await tab.page.clock.install();
  const slow = (_: unknown, n: number): string =>
    `query q${n} = sum((1 to 9000000) ! string-length(string(. * ${n})))`;
  await tab.write("source", ["xpath 3.1", ...Array.from({ length: 50 }, slow)].join("\n"));
  await tab.sees("#verdict", "No problems");
  await tab.page.clock.fastForward(11_000);
  await tab.sees("#notice", /more than 10 seconds.*restarted/);
  await tab.sees("#results", "did not finish");
  await assertRecovers(tab);
});

scenario("recursion that fills the stack restarts the worker", async (tab) => {
  await tab.click("Queries and proofs");
  await tab.write(
    "source",
    "xpath 3.1\nquery q = let $f := function($f) { 1 + $f($f) } return $f($f)",
  );
  await tab.sees("#notice", /too deeply.*restarted/);
  await assertRecovers(tab);
});

scenario("the keyboard does it all, and is never trapped", async (tab) => {
  const { keyboard } = tab.page;
  const visited = new Set<string | undefined>();
  for (let presses = 0; presses < 60 && !visited.has("document"); presses++) {
    await keyboard.press("Tab");
    visited.add((await tab.focus())[0]);
  }
  assert.deepEqual(
    [...visited],
    [undefined, "source", "problems", "results", "type", "schema", "document"],
  );

  await tab.editor("source").focus();
  await keyboard.press("F8");
  await keyboard.press("ControlOrMeta+.");
  await tab.sees("#verdict", "No problems");
  await keyboard.press("ControlOrMeta+i");
  await tab.sees(".cm-tooltip", "Mary Shelley");
  await keyboard.press("Escape");
  await tab.page.locator(".cm-tooltip").waitFor({ state: "detached" });
  await keyboard.press("F12");
  await tab.page.locator("#schema .cm-focused").waitFor();
  assert.deepEqual(await tab.focus(), ["schema", "author"]);
});

for (const colorScheme of ["light", "dark"] as const) {
  const check = async (tab: Tab): Promise<void> => {
    const luminance = (colour: string): number => {
      const [r = 0, g = 0, b = 0] = (colour.match(/\d+/g) ?? []).map(
        (it) => ((Number(it) / 255 + 0.055) / 1.055) ** 2.4,
      );
      return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
    };
    const ground = luminance(
      await tab.page.locator("#source").evaluate((it) => getComputedStyle(it).backgroundColor),
    );
    assert.equal(ground < 0.5, colorScheme === "dark");
    const inks = await tab.page
      .locator("section *")
      .evaluateAll((all) =>
        all.filter((it) => it.textContent).map((it) => getComputedStyle(it).color),
      );
    for (const ink of new Set(inks)) {
      assert.ok(Math.max(luminance(ink) / ground, ground / luminance(ink)) >= 4.5, ink);
    }
  };
  scenario(`in ${colorScheme} colours, text has the contrast that WCAG asks for`, check, {
    colorScheme,
  });
}

scenario(
  "on a narrow screen, all of it fits the width",
  async (tab) => {
    for (const example of await tab.page.locator("#examples button:visible").all()) {
      await example.click();
      await tab.settle();
      const edges = await tab.page
        .locator("section, header > :visible")
        .evaluateAll((all) => all.map((it) => it.getBoundingClientRect().right));
      assert.ok(Math.max(...edges) <= 380);
      assert.equal(await tab.page.evaluate(() => document.documentElement.scrollWidth), 380);
    }
    await tab.click("Misspelt step");
    await tab.click("Explain");
    await tab.sees(".cm-tooltip", "One copy of a book");
  },
  { viewport: { width: 380, height: 740 } },
);
