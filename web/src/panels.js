// What stands beside the diagram. Each panel has an element, and shows the state after a step.

import { button, fill, html } from "./dom.js";
import { icon } from "./marks.js";
import { brief, count } from "./text.js";
import { fieldsOf, stateTree, tree } from "./tree.js";

/** @import { Timeline } from "./timeline.js" */
/** @import { NodeState } from "./types.js" */

/** @typedef {{element: HTMLElement, show: (at: number) => void}} Panel */

const MOST_MESSAGES = 40;

const STATUS = /** @type {Record<string, [tone: string, words: string]>} */ ({
  holds: ["good", "✓ holds"],
  violated: ["bad", "✕ violated"],
  met: ["good", "✓ met"],
  owed: ["waiting", "○ owed"],
  reached: ["plain", "● reached"],
  unreached: ["muted", "– not yet"],
});

/**
 * @param {string} name
 * @param {(at: number) => import("./dom.js").Child[]} content
 * @returns {Panel}
 */
function panel(name, content) {
  const element = html("section", { class: name });
  return { element, show: (at) => fill(element, content(at)) };
}

/**
 * The current step in words.
 * @param {Timeline} timeline
 */
export function stepPanel({ play }) {
  const step = panel("step", (at) => {
    const frame = play.frames[at - 1];
    if (!frame) return [html("h2", {}, "The start"), html("p", {}, "No step has been taken yet.")];
    const details = (frame.details ?? []).map((line) => html("li", {}, line));
    return [
      html("h2", {}, `Step ${at}`),
      html("p", {}, icon(frame.lost ? "drop" : frame.kind), frame.text),
      html("ul", {}, ...details),
    ];
  });
  step.element.setAttribute("aria-live", "polite");
  return step;
}

/** @param {Timeline} timeline */
export function propertiesPanel({ play, moments }) {
  return panel("properties", (at) => {
    const rows = play.properties.map(({ name, kind, meaning }, index) => {
      const { is, subjects } = moments[at].status[index];
      const [tone, words] = STATUS[is] ?? ["plain", is];
      const whom = subjects.join(", ");
      const title = [`${kind}${meaning ? `: ${meaning}` : ""}`, ...subjects].join("\n");
      return html(
        "li",
        { title, class: name === play.property && "claimed", "data-property": name },
        html("span", {}, name),
        html("span", { class: `status tone-${tone}` }, words),
        whom && html("small", {}, `for ${whom}`),
      );
    });
    return [html("h2", {}, "Properties"), html("ul", {}, ...rows)];
  });
}

/**
 * @param {Timeline} timeline
 * @param {(at: number) => void} seek
 */
export function networkPanel(timeline, seek) {
  return panel("network", (at) => {
    const flying = timeline.inFlight(at);
    const rows = flying
      .slice(0, MOST_MESSAGES)
      .map(({ from, to, label, sent, gone }) =>
        html(
          "li",
          { class: sent === at - 1 && "changed", title: label },
          html("b", {}, `${timeline.name(from)} → ${timeline.name(to)}`),
          ` ${brief(label)} `,
          gone !== null && button(`until ${gone + 1}`, () => seek(gone + 1), { class: "link" }),
        ),
      );
    const more = flying.length - rows.length;
    return [
      html("h2", {}, "Network"),
      html("ul", {}, ...rows),
      flying.length === 0 && html("p", { class: "hint" }, "Nothing is in flight."),
      more > 0 && html("p", { class: "hint" }, `and ${count(more, "more message")}`),
    ];
  });
}

/**
 * Each node's state. Only the cards that differ from those on show are built again.
 * @param {Timeline} timeline
 * @returns {Panel}
 */
export function nodesPanel({ play, moments }) {
  const cards = play.nodes.map(() => html("article", {}));
  /** @type {NodeState[][]} */
  const shown = [];
  const grid = html("div", {}, ...cards);
  return {
    element: html("section", { class: "nodes" }, html("h2", {}, "Nodes"), grid),
    show(at) {
      cards.forEach((card, node) => {
        const [now, before] = [at, Math.max(0, at - 1)].map((when) => moments[when].nodes[node]);
        card.classList.toggle("acting", play.frames[at - 1]?.node === node);
        if (shown[node]?.[0] === now && shown[node][1] === before) return;
        shown[node] = [now, before];
        fill(card, nodeCard(play.nodes[node], now, before));
      });
    },
  };
}

/** @type {(name: string, now: NodeState, before: NodeState) => import("./dom.js").Child[]} */
function nodeCard(name, now, before) {
  const stored = now.storage !== null || before.storage !== null;
  const timers = [...new Set([...before.timers, ...now.timers])].map((timer) => {
    const [was, is] = [before, now].map(({ timers }) => timers.includes(timer));
    const text = html(is ? (was ? "span" : "ins") : "del", {}, timer);
    return html(
      "li",
      { class: was !== is && "changed" },
      html("span", { class: "field" }, "timer"),
      " ",
      text,
    );
  });
  return [
    html("h3", {}, name, !now.up && html("span", { class: "status tone-bad" }, "✕ down")),
    stateTree(fieldsOf(now), fieldsOf(before)),
    timers.length > 0 && html("ul", { class: "tree" }, ...timers),
    stored && tree({ storage: now.storage }, { storage: before.storage }),
  ];
}
