// Prints how long a keystroke takes in each example: from the key going down until the page holds
// the problems, the results and the diagram.

import { Site, type Tab } from "./browser";

const ROUNDS = 20;

async function keystroke(tab: Tab, key: string): Promise<number> {
  const watch = await tab.page.evaluateHandle(() => {
    const output = document.querySelector("#output") as Element;
    const time = new Promise<number>((resolve) => {
      let start = 0;
      addEventListener("keydown", (event) => (start = event.timeStamp), {
        once: true,
        capture: true,
      });
      const observer = new MutationObserver(() => {
        if (output.ariaBusy === "true") return;
        observer.disconnect();
        resolve(performance.now() - start);
      });
      observer.observe(output, { attributes: true });
    });
    return { time };
  });
  await tab.page.keyboard.press(key);
  return watch.evaluate((it) => it.time);
}

const site = await Site.start();
const tab = await site.tab();
const start = performance.now();
await tab.goto(site.url);
console.log(
  `Chromium ${site.browser.version()}: the first answers after ${Math.round(performance.now() - start)} ms`,
);

const table: Record<string, Record<string, number>> = {};
for (const example of await tab.page.locator("#examples [aria-pressed]").all()) {
  await example.click();
  await tab.settle();
  // The cursor starts at the end of a name, which each round misspells in a new way and restores.
  await tab.editor("source").focus();
  const times: number[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    times.push(
      await keystroke(tab, String.fromCharCode(97 + round)),
      await keystroke(tab, "Backspace"),
    );
  }
  times.sort((a, b) => a - b);
  const at = (share: number): number =>
    Math.round(times[Math.ceil(times.length * share) - 1] ?? NaN);
  table[await example.innerText()] = {
    "median ms": at(0.5),
    "95% ms": at(0.95),
    "worst ms": at(1),
  };
}
console.table(table);
await site.stop();
