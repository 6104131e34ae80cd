// Wording, and fitting text into drawings.

/** @import { Settings } from "./types.js" */

const ruler = /** @type {CanvasRenderingContext2D} */ (
  document.createElement("canvas").getContext("2d")
);

/** The family of `--sans` in base.css. */
const FAMILY = "system-ui, sans-serif";

/** Each step draws mostly the labels of the one before. @type {Map<string, number>} */
const widths = new Map();
const MOST_WIDTHS = 10_000;

/**
 * @param {string} text
 * @param {number} size In pixels.
 * @param {boolean} bold
 */
export function widthOf(text, size, bold = false) {
  const font = `${bold ? 600 : 400} ${size}px ${FAMILY}`;
  const known = widths.get(font + text);
  if (known !== undefined) return known;
  if (widths.size >= MOST_WIDTHS) widths.clear();
  ruler.font = font;
  const { width } = ruler.measureText(text);
  widths.set(font + text, width);
  return width;
}

/**
 * Cuts text to a width, with an ellipsis.
 * @param {string} text
 * @param {number} room
 * @param {number} size
 * @param {boolean} bold
 */
export function fit(text, room, size, bold = false) {
  // No glyph that matters is narrower than two pixels, so a huge text need not be measured.
  const letters = [...text.slice(0, Math.max(0, room) / 2)];
  if (letters.join("") === text && widthOf(text, size, bold) <= room) return text;
  let [fits, fails] = [0, letters.length + 1];
  while (fails - fits > 1) {
    const middle = (fits + fails) >> 1;
    if (widthOf(`${letters.slice(0, middle).join("")}…`, size, bold) <= room) fits = middle;
    else fails = middle;
  }
  return `${letters.slice(0, fits).join("")}…`;
}

/**
 * A label without what says least: absent fields, and the name of a leading field that holds a
 * word. `ask(kind: lock, item: 0, rate: none)` becomes `ask(lock, item: 0)`.
 * @param {string} label
 */
export function brief(label) {
  if (label.includes('"')) return label;
  return label
    .replaceAll(/, [\w-]+: none(?=[,)}])/g, "")
    .replace(/^([\w-]*[({])[\w-]+: (?!none\b|true\b|false\b)(?=[a-z])/i, "$1")
    .replace(/^\{(.+)\}$/, "$1");
}

/**
 * @param {number} number
 * @param {string} noun
 */
export function count(number, noun) {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

/**
 * Ends a line as a sentence, so that lines can run on.
 * @param {string} line
 */
export function sentence(line) {
  return /[.?!:]$/.test(line) ? line : `${line}.`;
}

/**
 * An instance's parameters, network and faults.
 * @param {Settings} settings
 */
export function describe({ params, network, lossy, crashes, recover }) {
  const given = Object.entries(params).filter(([, value]) => value !== "" && value !== "[]");
  const parts = given.map(([name, value]) => `${name} = ${value}`);
  parts.push(`${lossy ? "lossy " : ""}${network} network`);
  if (crashes > 0) {
    parts.push(`${crashes} ${crashes === 1 ? "crash" : "crashes"}${recover ? ", recovery" : ""}`);
  }
  return parts.join(" · ");
}
