// The events that could come next, each of which starts a branch.

import * as api from "./api.js";
import { fill, html } from "./dom.js";
import { icon } from "./marks.js";
import { go } from "./route.js";

/** @import { Choice, Run } from "./types.js" */

/** The server is asked once stepping has paused for this long. */
const SETTLE_MS = 150;

/**
 * A run's first steps.
 * @param {Run} run
 * @param {number} length How many steps it has.
 * @param {number} at How many to keep.
 * @returns {Run & {then: string[]}}
 */
function cut(run, length, at) {
  const then = run.then ?? [];
  const fork = length - then.length;
  return { ...run, keep: Math.min(at, fork), then: then.slice(0, Math.max(0, at - fork)) };
}

/**
 * @param {Run} run
 * @param {number} length
 * @param {(at: number) => void} seek
 * @returns {import("./panels.js").Panel}
 */
export function branchPanel(run, length, seek) {
  const list = html("ul", {});
  const element = html(
    "section",
    { class: "branching" },
    html("h2", {}, "What can happen next"),
    list,
  );
  let latest = 0;

  /** @type {(choice: Choice, at: number) => HTMLElement} */
  function option({ id, kind, text, taken }, at) {
    const stem = cut(run, length, at);
    const own = run.then?.[at - (length - run.then.length)];
    const follows = own === undefined ? taken && at < length : own === id;
    const click = () =>
      follows ? seek(at + 1) : go({ run: { ...stem, then: [...stem.then, id] }, at: at + 1 });
    const note = html("small", {}, follows ? "this run" : "branch");
    const attributes = { type: "button", class: follows && "taken", click };
    return html("li", {}, html("button", attributes, icon(kind), html("span", {}, text), note));
  }

  /** @param {number} at */
  async function options(at) {
    const { events } = await api.enabled(cut(run, length, at));
    if (events.length === 0)
      return [html("li", { class: "hint" }, "Nothing: no event is enabled.")];
    return events.map((choice) => option(choice, at));
  }

  /** @param {number} at */
  function show(at) {
    list.inert = true;
    clearTimeout(latest);
    const mine = setTimeout(async () => {
      if (!element.isConnected) return;
      const items = await options(at).catch((error) => [
        html("li", { class: "error" }, error.message),
      ]);
      if (mine !== latest) return;
      fill(list, items);
      list.inert = false;
    }, SETTLE_MS);
    latest = mine;
  }
  return { element, show };
}
