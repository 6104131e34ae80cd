import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

import { COMITY, FIXTURE, LASSO, ROOT } from "./harness.js";
import { pageTest, relayTrace, saveTrace, scratchFile, shows, take } from "./harness.js";

const MARKUP = `</script><u id="marked">'&amp;\n<!--`;

async function openExport(page, binary, trace) {
  const file = scratchFile("export.html");
  execFileSync(binary, ["explore", trace, "--export", file], { cwd: ROOT, stdio: "pipe" });
  await page.goto(pathToFileURL(file).href);
}

async function assertShownAsText(page) {
  await shows(page, 0, 4);
  await page.keyboard.press("End");
  await shows(page, 4, 4);
  assert.equal(await page.locator(".heads span").first().textContent(), `${MARKUP}0`);
  assert.equal(await page.locator(".caption").textContent(), MARKUP);
  for (const place of [".label", ".step", ".network", ".tree", ".card", ".edge-label", "td, th"]) {
    assert.match(await page.locator(place).last().textContent(), /<\/script><u/, place);
  }
  assert.equal(await page.locator("u, #marked").count(), 0);
}

pageTest("an exported page works alone, and fetches nothing", async ({ page }) => {
  const requests = [];
  page.on("request", (request) => requests.push(request.url()));
  await openExport(page, COMITY, LASSO);
  await shows(page, 0, 18);
  assert.match(await page.locator("h1").textContent(), /progress is violated/);
  assert.equal(await page.locator(".loop").count(), 1);
  assert.equal(await page.locator(".run").evaluate((run) => getComputedStyle(run).display), "flex");
  assert.equal(await page.locator(".branching, a").count(), 0);
  await page.keyboard.press("Shift+ArrowRight");
  await shows(page, 10, 18);
  await page.reload();
  await shows(page, 10, 18);
  const saved = readFileSync(await saveTrace(page), "utf8");
  assert.equal(saved, readFileSync(join(ROOT, LASSO), "utf8"));
  const foreign = requests.filter((url) => !/^data:|^blob:|export\.html/.test(url));
  assert.deepEqual(foreign, []);
});

pageTest("markup in names and messages is text in an export", async ({ page }) => {
  await openExport(page, FIXTURE, relayTrace(3, MARKUP, 4));
  await assertShownAsText(page);
});

pageTest("markup in names and messages is text in the page", async ({ page, explore }) => {
  await explore([relayTrace(3, MARKUP, 4)], FIXTURE);
  await assertShownAsText(page);
  await take(page, "</script><u");
  await shows(page, 5, 5);
  await page.reload();
  await shows(page, 5, 5);
  assert.equal(await page.locator("u, #marked").count(), 0);
});
