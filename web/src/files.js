// Trace files, in and out.

import * as api from "./api.js";
import { report } from "./chrome.js";
import { button, html } from "./dom.js";
import { go } from "./route.js";

const MOST_BYTES = 64 << 20;
const LOGS = "To open a run's logs, name their folder: comity explore DIR";

/** @param {File} file */
async function open(file) {
  if (file.name.endsWith(".jsonl")) throw new Error(`${file.name} is one node's log. ${LOGS}`);
  if (file.size > MOST_BYTES)
    throw new Error(`${file.name} is over 64 MiB, the limit for a trace.`);
  go({ run: await api.upload(file) });
}

export function openButton() {
  const change = () => {
    const [file] = input.files ?? [];
    if (file) open(file).catch(report);
    // Otherwise choosing the same file again, once mended, would be no change.
    input.value = "";
  };
  const input = html("input", { type: "file", accept: ".json", hidden: true, change });
  return html(
    "span",
    {},
    button("Open a trace…", () => input.click()),
    input,
  );
}

/** Opens a trace that is dropped anywhere on the page. */
export function acceptDrops() {
  const { classList } = document.body;
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    classList.add("dropping");
  });
  addEventListener("dragleave", () => classList.remove("dropping"));
  addEventListener("drop", (event) => {
    classList.remove("dropping");
    const [file] = event.dataTransfer?.files ?? [];
    if (!file) return;
    event.preventDefault();
    if (event.dataTransfer?.items[0].webkitGetAsEntry()?.isDirectory) report(LOGS);
    else open(file).catch(report);
  });
}

/**
 * @param {string} name
 * @param {string} text
 */
export function download(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
