// The symbols that the diagram, its key and the picture share.

import { svg } from "./dom.js";

/** Each kind of event has a shape of its own, centred on the origin. */
const SHAPES = /** @type {Record<string, string>} */ ({
  deliver: "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  timeout: "M-7 0a7 7 0 1 0 14 0a7 7 0 1 0-14 0M0-4V0H3.5",
  request: "M0-7 7 0 0 7-7 0Z",
  random: "M-6-6H6V6H-6ZM-2.5-2.5h.1M2.5 2.5h.1",
  drop: "M-4-4 4 4M4-4-4 4",
  crash: "M-7-7H7V7H-7ZM-3.5-3.5 3.5 3.5M3.5-3.5-3.5 3.5",
  recover: "M0-7 7 6H-7Z",
});

/** So that a tone is never told by its colour alone. */
const GLYPHS = /** @type {Record<string, string>} */ ({
  waiting: "○\u00a0",
  active: "●\u00a0",
  good: "✓\u00a0",
  bad: "!\u00a0",
});

/**
 * @param {string} kind
 * @param {number} x
 * @param {number} y
 */
export function mark(kind, x, y) {
  return svg("path", { class: `mark ${kind}`, d: SHAPES[kind], transform: `translate(${x} ${y})` });
}

/**
 * A mark to set in a line of text.
 * @param {string} kind
 */
export function icon(kind) {
  return svg(
    "svg",
    { class: "icon", viewBox: "-9 -9 18 18", "aria-hidden": "true" },
    mark(kind, 0, 0),
  );
}

/**
 * An arrowhead with its tip at a point.
 * @param {number} x
 * @param {number} y
 * @param {number} degrees 0 points right.
 */
export function arrowhead(x, y, degrees) {
  const transform = `translate(${x} ${y}) rotate(${degrees})`;
  return svg("path", { class: "head", d: "M0 0-8-3.8V3.8Z", transform });
}

/** @param {import("./types.js").Badge} badge */
export function toned({ text, tone }) {
  return text && (GLYPHS[tone] ?? "") + text;
}
