// A browser and servers for one file of tests. Whatever the page logs as an error fails the test.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { after, before, test } from "node:test";
import { fileURLToPath } from "node:url";

import { chromium } from "playwright-core";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const COMITY = process.env.COMITY ?? join(ROOT, "target/debug/comity");
export const FIXTURE =
  process.env.COMITY_FIXTURE ?? join(ROOT, "target/debug/examples/browser-fixture");
export const SAFETY = "traces/ricart-agrawala-no-tie-break.json";
export const LASSO = "traces/capture-pessimistic-published-livelock.json";

const scratch = mkdtempSync(join(tmpdir(), "comity-browser-"));
let browser;

before(async () => {
  const executablePath = (process.env.PATH ?? "")
    .split(delimiter)
    .flatMap((folder) => ["chromium", "chromium-browser"].map((name) => join(folder, name)))
    .find(existsSync);
  assert.ok(executablePath, "there is no `chromium` on the PATH");
  browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
});

after(async () => {
  await browser?.close();
  rmSync(scratch, { recursive: true });
});

/** A path in a folder that is removed after the tests. */
export const scratchFile = (name) => join(scratch, name);

/**
 * A test with a page of its own. `explore(args, binary)` starts a server and opens its URL.
 * `refusals` counts the requests that the test makes the server refuse, which Chromium logs.
 */
export function pageTest(name, body, { refusals = 0 } = {}) {
  test(name, async (t) => {
    const context = await browser.newContext({ viewport: { width: 1400, height: 900 } });
    context.setDefaultTimeout(120_000);
    const page = await context.newPage();
    const errors = [];
    page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
    page.on("pageerror", (error) => errors.push(error.stack));
    const explore = async (args = [], binary = COMITY) => {
      const stdio = ["ignore", "pipe", "inherit"];
      const server = spawn(binary, ["explore", ...args], { cwd: ROOT, stdio });
      t.after(() => server.kill());
      for await (const url of createInterface(server.stdout)) {
        await page.goto(url);
        await page.locator("main").waitFor();
        return url;
      }
      throw new Error(`${binary} printed no URL`);
    };
    try {
      await body({ page, explore, t });
    } finally {
      await context.close();
    }
    const refused = errors.filter((error) => /responded with a status of 4\d\d/.test(error));
    assert.deepEqual(errors, refused);
    assert.equal(refused.length, refusals, refused.join("\n"));
  });
}

/** Waits until the page shows step `at` of `length`, and its URL says so. */
export async function shows(page, at, length) {
  await page.locator(".position", { hasText: new RegExp(`^${at} / ${length}$`) }).waitFor();
  await page.waitForURL(new RegExp(`[?&]at=${at}(&|$)`));
  await page.locator(`.row.now[data-row="${at}"]`).waitFor();
}

/** Takes one of the events on offer, once those on offer are the current step's. */
export function take(page, text) {
  return page.locator(".branching ul:not([inert]) button", { hasText: text }).click();
}

/** Clicks "Save trace", and gives the file's path. */
export async function saveTrace(page) {
  const download = page.waitForEvent("download");
  await page.getByRole("button", { name: "Save trace" }).click();
  const path = scratchFile("saved.json");
  await (await download).saveAs(path);
  return path;
}

/** Writes a trace of the fixture's protocol, and gives its path. */
export function relayTrace(nodes, text, length) {
  const steps = Array.from({ length }, (_, step) =>
    step === 0
      ? { kind: "timeout", node: 0, timer: "left" }
      : { kind: "deliver", from: (step - 1) % nodes, to: step % nodes, message: text },
  );
  const instance = { model: "relay", variant: "default", params: { nodes, text } };
  const environment = { network: "unordered", lossy: false, crashes: 0, recover: false };
  const trace = { format: 1, ...instance, ...environment, property: null, steps, loop_start: null };
  const path = scratchFile("relay.json");
  writeFileSync(path, JSON.stringify(trace));
  return path;
}
