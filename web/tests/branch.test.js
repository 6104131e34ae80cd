import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";

import { COMITY, FIXTURE, LASSO, SAFETY, pageTest, saveTrace, shows, take } from "./harness.js";

const headline = (page) => page.locator(".step p").textContent();

pageTest("a branch goes on, reloads, saves and leads back", async ({ page, explore }) => {
  await explore([LASSO]);
  await take(page, "n0's application");
  await shows(page, 1, 18);
  await take(page, /n3 receives .* from n0/);
  await shows(page, 2, 2);
  await take(page, /n0 receives .* from n3/);
  await shows(page, 3, 3);
  await page.reload();
  await shows(page, 3, 3);
  assert.match(await headline(page), /n0 receives .* from n3/);
  assert.equal(await page.locator(".loop").count(), 0);

  const saved = await saveTrace(page);
  const { steps, property } = JSON.parse(readFileSync(saved, "utf8"));
  assert.deepEqual([steps.map((step) => step.to ?? step.node), property], [[0, 3, 0], null]);
  execFileSync(COMITY, ["replay", saved]);

  await page.keyboard.press("ArrowLeft");
  await take(page, /n2 receives .* from n0/);
  await page.locator(".step p", { hasText: "n2 receives" }).waitFor();
  await shows(page, 3, 3);
  await page.getByRole("button", { name: "Back to the trace" }).click();
  await shows(page, 1, 18);
});

pageTest("two events that lead to one state stay apart", async ({ page, explore }) => {
  const start = await explore(["relay"], FIXTURE);
  const views = [];
  for (const timer of ["left", "right"]) {
    await page.goto(start);
    await take(page, `timer ${timer}`);
    await shows(page, 1, 1);
    const state = await page.locator(".nodes, .network").allTextContents();
    views.push({ timer, state, url: page.url() });
  }
  assert.deepEqual(views[0].state, views[1].state);
  for (const { timer, url } of views) {
    await page.goto("about:blank");
    await page.goto(url);
    await shows(page, 1, 1);
    assert.match(await headline(page), new RegExp(`timer ${timer} fires`));
    assert.equal(JSON.parse(readFileSync(await saveTrace(page), "utf8")).steps[0].timer, timer);
    await page.keyboard.press("Home");
    const taken = page.locator(".branching ul:not([inert]) .taken");
    assert.match(await taken.textContent(), new RegExp(`timer ${timer} fires`));
  }
});

pageTest("the repaired protocol parts from the published one", async ({ page, explore }) => {
  await explore([LASSO]);
  await page.getByRole("button", { name: "on the repaired protocol" }).click();
  await page.locator("h1", { hasText: "The two part at step" }).waitFor();
  const [, step] = /step (\d+)/.exec(await page.locator("h1").textContent());
  assert.equal(await page.locator(".variant").textContent(), "default");
  assert.equal(await page.locator(`.now[data-row="${step}"] .flag`).count(), 1);
  await page.getByRole("button", { name: "Show the original run" }).click();
  await shows(page, step, 18);
  await page.reload();
  await shows(page, step, 18);
  assert.equal(await page.locator(".variant").textContent(), "published");
  assert.equal(await page.locator(`[data-row="${step}"] .flag`).count(), 1);
});

pageTest("the repaired lock is not broken by the same schedule", async ({ page, explore }) => {
  await explore([SAFETY]);
  await page.getByRole("button", { name: "on the repaired protocol" }).click();
  await page.locator(".flag").waitFor();
  assert.match(await page.locator(".sides .original b").textContent(), /sends ok/);
  assert.match(await page.locator(".sides .repaired").textContent(), /deferred/);
  assert.equal(await page.locator(".row.broken").count(), 0);
});
