// What the run on show amounts to, said at the top of the page.

import { button, html } from "./dom.js";
import { count, sentence } from "./text.js";

/** @import { Comparison, Play } from "./types.js" */

/** How the server opens a line that states an assumption. Those are folded away. */
const ASSUMES = "The run assumes: ";

/**
 * @param {Play} play
 * @param {number | undefined} fork How many steps a branch shares with its trace.
 * @param {string | undefined} check The name of the check that expects this counterexample.
 */
export function verdict({ ending, frames }, fork, check) {
  const [first, ...rest] = ending.lines;
  if (ending.kind === "possible" && (fork !== undefined || frames.length === 0)) {
    const title = fork ? `A branch of your own, after step ${fork}` : "A run of your own";
    return banner("plain", title, ["Pick an event under “What can happen next” to go on."]);
  }
  return banner(ending.kind === "possible" ? "plain" : "bad", first, rest, check);
}

/** @type {(tone: string, title: string, lines: string[], note?: string) => HTMLElement} */
function banner(tone, title, lines, note) {
  const assumed = lines.filter((line) => line.startsWith(ASSUMES));
  const list = assumed.map((line) => html("li", {}, sentence(line.slice(ASSUMES.length))));
  const summary = html("summary", {}, `Under ${count(assumed.length, "assumption")}`);
  const said = lines.filter((line) => !assumed.includes(line));
  return html(
    "div",
    { class: `verdict tone-${tone}` },
    html("h1", {}, title, note && " ", note && html("small", {}, `Check “${note}”`)),
    html("p", {}, said.map(sentence).join(" ")),
    assumed.length > 0 && html("details", { class: "hint" }, summary, html("ul", {}, ...list)),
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
  // The columns say what only one side does.
  const [first, ...rest] = comparison.lines.filter((line) => !line.startsWith("Only "));
  const { original, repaired } = comparison;
  const effect = (/** @type {string} */ line) =>
    html("li", {}, original.includes(line) && repaired.includes(line) ? line : html("b", {}, line));
  const column = (/** @type {"original" | "repaired"} */ name) =>
    html(
      "div",
      { class: name },
      button(`Show the ${name} run`, () => choose(name), { "aria-pressed": String(name === side) }),
      html("ul", {}, ...comparison[name].map(effect)),
    );
  const element = banner("active", first, rest);
  element.append(html("div", { class: "sides" }, column("original"), column("repaired")));
  return element;
}
