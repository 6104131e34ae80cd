// What the run on show amounts to, said at the top of the page.

import { button, html } from "./dom.js";
import { sentence } from "./text.js";

/** @import { Comparison, Play } from "./types.js" */

/**
 * @param {Play} play
 * @param {number | undefined} fork How many steps a branch shares with its trace.
 */
export function verdict({ ending, frames }, fork) {
  const [first, ...rest] = ending.lines;
  if (ending.kind === "possible" && (fork !== undefined || frames.length === 0)) {
    const title = fork ? `A branch of your own, after step ${fork}` : "A run of your own";
    return banner("plain", title, ["Pick an event under “What can happen next” to go on."]);
  }
  return banner(ending.kind === "possible" ? "plain" : "bad", first, rest);
}

/** @type {(tone: string, title: string, lines: string[]) => HTMLElement} */
function banner(tone, title, lines) {
  return html(
    "div",
    { class: `verdict tone-${tone}` },
    html("h1", {}, title),
    html("p", {}, lines.map(sentence).join(" ")),
  );
}

/**
 * The row in which two runs of one schedule first differ.
 * @param {Comparison} comparison
 */
export function partingRow({ parts_at, at_start }) {
  if (parts_at !== null) return parts_at + 1;
  return at_start ? 0 : undefined;
}

/**
 * Where two variants part, and what each does there. Either can be put on show.
 * @param {Comparison} comparison
 * @param {string} side The one on show.
 * @param {(side: string) => void} choose
 */
export function parting(comparison, side, choose) {
  const [first, ...rest] = comparison.lines;
  const column = (/** @type {"original" | "repaired"} */ name) =>
    html(
      "div",
      { class: name },
      button(`Show the ${name} run`, () => choose(name), { "aria-pressed": String(name === side) }),
      html("ul", {}, ...comparison[name].map((line) => html("li", {}, line))),
    );
  const element = banner("active", first, rest);
  element.append(html("div", { class: "sides" }, column("original"), column("repaired")));
  return element;
}
