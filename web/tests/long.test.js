// The times are reported and not asserted, since they depend on the machine's load. What keeps them
// short is asserted: the page holds no more for a long run than for a short one.

import assert from "node:assert/strict";

import { FIXTURE, pageTest, relayTrace, shows } from "./harness.js";

const STEPS = 100;

/** Runs in the page. The mean time of a step, with its layout, in milliseconds. */
function timeSteps(steps) {
  const start = performance.now();
  for (let step = 0; step < steps; step += 1) {
    dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowLeft" }));
    document.body.getBoundingClientRect();
  }
  return (performance.now() - start) / steps;
}

pageTest("10,000 steps on 10 nodes take no more elements than 200", async (session) => {
  const { page, explore, t } = session;
  const elements = [];
  for (const length of [200, 10_000]) {
    await explore([relayTrace(10, "relay", length)], FIXTURE);
    await page.locator(".row.now").waitFor();
    const opened = await page.evaluate(() => performance.now());
    await page.keyboard.press("End");
    await shows(page, length, length);
    const each = await page.evaluate(timeSteps, STEPS);
    await shows(page, length - STEPS, length);
    const heard = await page.locator(".nodes .changed ins").textContent();
    assert.equal(Number(heard), (length - STEPS) / 10);
    elements.push(await page.locator("main *:not(.branching *)").count());
    t.diagnostic(`${length} steps: open in ${opened.toFixed(0)} ms, ${each.toFixed(1)} ms a step`);
  }
  assert.equal(elements[1], elements[0]);

  await page.locator(".scroller").evaluate((box) => box.scrollTo(0, box.scrollHeight / 2));
  await page.locator('[data-row="5005"]').click();
  await shows(page, 5005, 10_000);
});
