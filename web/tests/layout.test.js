import assert from "node:assert/strict";

import { pageTest } from "./harness.js";

/** Runs in the page. Steps through the run, and lists the text that overlaps or is cut off. */
function faults() {
  const found = new Set();
  const inspect = (frame, selector) => {
    const edges = document.querySelector(frame)?.getBoundingClientRect();
    const pieces = [...document.querySelectorAll(selector)].map((piece) => ({
      text: piece.textContent,
      box: piece.getBoundingClientRect(),
    }));
    pieces.forEach(({ text, box }, index) => {
      if (box.left < edges.left - 1 || box.right > edges.right + 1) found.add(`cut off: ${text}`);
      for (const other of pieces.slice(0, index)) {
        const across = Math.min(box.right, other.box.right) - Math.max(box.left, other.box.left);
        const down = Math.min(box.bottom, other.box.bottom) - Math.max(box.top, other.box.top);
        if (across > 2 && down > 2) found.add(`overlap: ${text} and ${other.text}`);
      }
    });
  };
  const slider = document.querySelector(".player input");
  for (let at = 0; at <= Number(slider.max); at += 1) {
    slider.value = at;
    slider.dispatchEvent(new Event("input"));
    inspect(".picture > svg", ".card, .edge-label");
    if (at % 8 === 0 || at === Number(slider.max)) inspect(".sheet", ".sheet text");
  }
  if (document.documentElement.scrollWidth > innerWidth) found.add("the page scrolls sideways");
  return [...found];
}

for (const width of [1400, 390]) {
  pageTest(`every stored trace is legible, ${width} pixels wide`, async ({ page, explore }) => {
    await page.setViewportSize({ width, height: 900 });
    const url = await explore();
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), width);
    const { models } = await (await fetch(`${url}api/catalog`)).json();
    const checks = models.flatMap((model) => model.checks).filter((check) => check.trace);
    assert.ok(checks.length > 0);
    const found = [];
    for (const { trace, name, settings } of checks) {
      await page.evaluate((trace) => {
        document.querySelector("main").remove();
        location.hash = `#/?${new URLSearchParams({ trace })}`;
      }, trace);
      await page.locator(".row.now").waitFor();
      const own = await page.evaluate(faults);
      found.push(...own.map((fault) => `${settings.model}, ${name}: ${fault}`));
    }
    assert.deepEqual(found, []);
  });
}
