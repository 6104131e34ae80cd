import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";

import { FIXTURE, LASSO, ROOT, SAFETY, pageTest, shows } from "./harness.js";

const press = (page, name) => page.locator("form").getByRole("button", { name }).click();
const result = (page, hasText) => page.locator(".result", { hasText }).waitFor();

function drop(page, bytes) {
  return page.evaluate((bytes) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([new Uint8Array(bytes)], "dropped.json"));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
  }, Array.from(bytes));
}

pageTest("a verdict is only expected until its check has run", async ({ page, explore }) => {
  await explore();
  await page.locator("nav a", { hasText: "capture-pessimistic" }).click();
  const check = page.locator(".checks li", { hasText: "two rivals abort each other" });
  assert.equal(await check.locator(".status").textContent(), "expected: progress violated");
  await check.getByRole("button", { name: "Run" }).click();
  await check.locator(".status", { hasText: "✕ progress: violated" }).waitFor();
  await check.getByRole("link").click();
  await shows(page, 0, 18);
});

pageTest("the form finds a counterexample, and Back returns to it", async ({ page, explore }) => {
  await explore();
  await page.locator('[name="variant"]').selectOption("no-tie-break");
  await page.locator('[name="param:nodes"]').fill("2");
  await press(page, "Check");
  const finding = page.locator(".result li", { hasText: "mutual-exclusion" });
  assert.equal(await finding.locator(".status").textContent(), "✕ violated");
  await finding.getByRole("link").click();
  await shows(page, 6, 6);
  assert.equal(await page.locator(".heads span").count(), 2);
  await page.goBack();
  await finding.waitFor();
  assert.equal(await page.locator('[name="param:nodes"]').inputValue(), "2");
});

pageTest("an endless search is cancelled, or meets its limit", async ({ page, explore }) => {
  await explore([], FIXTURE);
  await page.locator('[name="max_seconds"]').fill("600");
  await press(page, "Check");
  await result(page, /Searching: [1-9]/);
  await press(page, "Cancel");
  await result(page, "Cancelled");
  assert.equal(await page.locator(".result .status").textContent(), "? inconclusive");
  await page.locator('[name="max_states"]').fill("100");
  await press(page, "Check");
  await result(page, "limit on states");
  assert.equal(await page.locator(".result .status").textContent(), "? inconclusive");
});

pageTest("a trace opens from a file, or dropped as UTF-16", async ({ page, explore }) => {
  await explore();
  await page.locator('input[type="file"]').setInputFiles(join(ROOT, SAFETY));
  await shows(page, 6, 6);
  await drop(page, Buffer.from(`\uFEFF${readFileSync(join(ROOT, LASSO), "utf8")}`, "utf16le"));
  await shows(page, 0, 18);
});

pageTest(
  "bad input is explained, and loses nothing",
  async ({ page, explore }) => {
    const url = await explore();
    await page.locator('[name="param:nodes"]').fill("many");
    await press(page, "Check");
    await result(page, "nodes");
    await drop(page, Buffer.from("{ not json"));
    await page.locator(".toast").waitFor();
    assert.equal(await page.locator('[name="param:nodes"]').inputValue(), "many");
    await page.goto(`${url}#/?settings=%7B`);
    await page.locator(".failure", { hasText: "damaged" }).waitFor();
    await page.goto(`${url}#/?trace=gone`);
    await page.locator(".failure", { hasNotText: "damaged" }).waitFor();
  },
  { refusals: 3 },
);
