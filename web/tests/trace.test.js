import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

import { COMITY, LASSO, ROOT, SAFETY, pageTest, scratchFile, shows } from "./harness.js";

const status = (page, name) => page.locator(`[data-property="${name}"] .status`).textContent();

pageTest("a property is flagged at the step that breaks it, and no earlier", async (session) => {
  const { page, explore } = session;
  await explore([SAFETY]);
  await shows(page, 6, 6);
  assert.match(await page.locator("h1").textContent(), /mutual-exclusion is violated/);
  assert.equal(await status(page, "mutual-exclusion"), "✕ violated");
  const flagged = await page.locator(".row.broken .number").allTextContents();
  assert.deepEqual(flagged, ["6"]);
  for (let at = 5; at >= 0; at -= 1) {
    await page.keyboard.press("ArrowLeft");
    await shows(page, at, 6);
    assert.equal(await status(page, "mutual-exclusion"), "✓ holds");
  }
});

pageTest("a lasso is drawn as a loop, and stepping goes round it", async ({ page, explore }) => {
  await explore(["traces/slotting-alexei-livelock.json"]);
  await shows(page, 3, 11);
  const looping = await page.locator(".row.looping .number").allTextContents();
  assert.deepEqual(looping, ["4", "5", "6", "7", "8", "9", "10", "11"]);
  assert.equal(await page.locator(".loop").textContent(), "repeats for ever");
  assert.match(await page.locator(".outcome").textContent(), /comes step 4 again.*Never fulfilled/);
  await page.keyboard.press("End");
  await shows(page, 11, 11);
  await page.keyboard.press("ArrowRight");
  await shows(page, 4, 11);
});

pageTest("only what a step changed is marked", async ({ page, explore }) => {
  await explore([LASSO]);
  await shows(page, 0, 18);
  assert.equal(await page.locator(".nodes .changed").count(), 0);
  await page.locator('[data-row="12"]').click();
  await shows(page, 12, 18);
  assert.deepEqual(await page.locator(".nodes .changed").allTextContents(), ["locker none → 1"]);
  assert.equal(await page.locator(".nodes .acting h3").textContent(), "n3");
  const flying = await page.locator(".network li b").allTextContents();
  assert.deepEqual(flying, ["n0 → n3", "n1 → n3", "n3 → n1"]);
  await page.keyboard.press("j");
  await shows(page, 13, 18);
  assert.equal(await page.locator(".nodes .changed").count(), 0);
});

pageTest("the URL restores the step, and space plays to the end", async ({ page, explore }) => {
  await explore([SAFETY]);
  await page.locator('[data-row="4"]').click();
  await shows(page, 4, 6);
  const before = await page.locator(".nodes").textContent();
  await page.reload();
  await shows(page, 4, 6);
  assert.equal(await page.locator(".nodes").textContent(), before);
  await page.keyboard.press("Space");
  await shows(page, 6, 6);
  await page.getByRole("button", { name: "Play", exact: true }).waitFor();
});

pageTest("faults and messages left in flight are drawn", async ({ page, explore }) => {
  await explore(["traces/ring-election-lossy.json"]);
  await shows(page, 9, 9);
  assert.deepEqual(await page.locator(".fate").allTextContents(), [
    "dropped",
    "dropped",
    "in flight",
  ]);
  assert.equal(await page.locator(".sheet .mark.timeout").count(), 3);
  await explore(["traces/ricart-agrawala-crash.json"]);
  await shows(page, 5, 5);
  assert.equal(await page.locator('[data-row="4"] .mark.crash').count(), 1);
  assert.equal(await page.locator('[data-row="5"] .fate').textContent(), "lost");
  await explore(["traces/ricart-agrawala-majority.json"]);
  await shows(page, 10, 10);
  const left = await page.locator(".network li").count();
  assert.ok(left > 0);
  assert.equal(await page.locator(".row.tail").count(), left);
});

pageTest("a trace that cannot happen says so, and shows what can", async ({ page, explore }) => {
  const trace = JSON.parse(readFileSync(join(ROOT, SAFETY), "utf8"));
  trace.steps[3] = { kind: "crash", node: 0 };
  writeFileSync(scratchFile("flawed.json"), JSON.stringify(trace));
  await explore([scratchFile("flawed.json")]);
  await shows(page, 3, 3);
  assert.match(await page.locator(".verdict").textContent(), /step 4 .* cannot happen/);
});

pageTest("a real run's logs open", async ({ page, explore }) => {
  const logs = scratchFile("logs");
  execFileSync(COMITY, ["cluster", "ricart-agrawala", "--log", logs], { stdio: "pipe" });
  await explore([logs]);
  await page.locator(".row .mark.deliver").first().waitFor();
  assert.equal(await page.locator(".heads span").count(), 3);
});

pageTest("the theme follows the system, until one is chosen", async ({ page, explore }) => {
  const ground = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  await explore([SAFETY]);
  const light = await ground();
  await page.emulateMedia({ colorScheme: "dark" });
  assert.notEqual(await ground(), light);
  await page.getByRole("button", { name: "light and dark" }).click();
  await page.reload();
  await shows(page, 6, 6);
  assert.equal(await ground(), light);
});
