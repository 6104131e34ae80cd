// Draws the rows of the space-time diagram that are in sight.

import { eventLabel, stateTag } from "./diagram-labels.js";
import { ROW } from "./diagram-layout.js";
import { svg } from "./dom.js";
import { arrowhead, mark } from "./marks.js";

/** @import { Course, Layout } from "./diagram-layout.js" */
/** @import { Child } from "./dom.js" */
/** @import { Timeline } from "./timeline.js" */
/** @import { Badge, Frame } from "./types.js" */

/**
 * @typedef {object} Scene
 * @property {Timeline} timeline
 * @property {Layout} layout
 * @property {number} first The first row to draw.
 * @property {number} last The last.
 * @property {import("./diagram-labels.js").Span} span
 * @property {number} at The current row.
 * @property {{row: number, text: string} | undefined} flag Where this run leaves another.
 */

const CORNER = 7;
const PREFIXES = /** @type {Record<string, string>} */ ({
  timeout: "timer ",
  request: "calls ",
  random: "picks ",
});
const FAULTS = /** @type {Record<string, string>} */ ({
  crash: "crashes",
  recover: "starts again",
});

/**
 * @param {Scene} scene
 * @returns {Child[]} From back to front.
 */
export function draw(scene) {
  const rows = Array.from({ length: scene.last - scene.first + 1 }, (_, n) => scene.first + n);
  return [
    ...rows.map((row) => band(scene, row)),
    ...scene.timeline.play.nodes.flatMap((_, node) => lane(scene, node)),
    ...tracks(scene),
    loop(scene),
    ...rows.map((row) => event(scene, row)),
  ];
}

/** @type {(scene: Scene, row: number) => string} */
function rowClasses({ timeline, at }, row) {
  const { loopStart, length } = timeline;
  if (row > length) return "tail";
  const looping = loopStart !== null && row > loopStart;
  const broken = timeline.brokenAt(row).length > 0;
  return [looping && "looping", row === at && "now", broken && "broken"].filter(Boolean).join(" ");
}

/** @type {(scene: Scene, row: number) => Child} */
function band(scene, row) {
  const shape = { x: 0, y: row * ROW, width: scene.layout.width, height: ROW };
  return svg("rect", { class: `band ${rowClasses(scene, row)}`, ...shape });
}

/**
 * A node's line: dashed while it is down, and thick while its picture shows it holding or leading.
 * @type {(scene: Scene, node: number) => Child[]}
 */
function lane({ timeline, layout, first, last }, node) {
  /** @type {Map<string, string>} */
  const paths = new Map();
  for (let row = Math.max(0, first - 1); row <= last; row += 1) {
    const at = Math.min(row, timeline.length);
    const { up } = timeline.moments[at].nodes[node];
    const style = up ? `tone-${timeline.figure(node, at)?.tone ?? "plain"}` : "down";
    paths.set(style, `${paths.get(style) ?? ""}M${layout.x(node)} ${layout.y(row)}v${ROW}`);
  }
  return [...paths].map(([style, d]) => svg("path", { class: `lane ${style}`, d }));
}

/**
 * The part of each message's way in which it waits. Those in flight now stand out.
 * @param {Scene} scene
 */
function tracks({ timeline, layout, first, last, at }) {
  /** Keyed by shape, since any number of messages can share the outermost track. */
  const paths = new Map();
  const arriving = timeline.play.frames[at - 1]?.message;
  layout.courses.forEach((course, index) => {
    if (course.first > last || course.last < first) return;
    const [x, y] = [layout.trackX(course), layout.y(Math.max(course.first, first - 1))];
    const start = `M${layout.x(course.message.from)} ${y}C${x} ${y + 3} ${x} ${y + 8} ${x} ${y + 18}`;
    const d = `${start}V${layout.y(Math.min(course.last, last + 1)) - CORNER}`;
    const flying = timeline.isInFlight(course.message, at);
    const style = index === arriving ? "now" : flying ? "flying" : "";
    if (!paths.get(d)) paths.set(d, style);
  });
  return [...paths].map(([d, style]) => svg("path", { class: `track ${style}`, d }));
}

/**
 * The arrow that leads from the last step back to the first of the loop.
 * @param {Scene} scene
 */
function loop({ timeline: { loopStart, length }, layout, first, last }) {
  if (loopStart === null || last <= loopStart || first > length) return null;
  const [start, end] = [layout.y(loopStart + 1) - 10, layout.y(length) + 14];
  const [top, bottom] = [Math.max(start, (first - 1) * ROW), Math.min(end, (last + 2) * ROW)];
  const [words, width] = bottom - top > 150 ? ["repeats for ever", 120] : ["repeats", 66];
  const transform = `translate(16 ${(top + bottom) / 2}) rotate(-90)`;
  return svg(
    "g",
    { class: "loop" },
    svg("path", { d: `M40 ${bottom}H26q-10 0-10-10V${top + 10}q0-10 10-10h6` }),
    arrowhead(40, top, 0),
    bottom - top > 90 &&
      svg(
        "g",
        { transform },
        svg("rect", { x: -width / 2, y: -9, width, height: 18, rx: 9 }),
        svg("text", { y: 4 }, words),
      ),
  );
}

/** @type {(scene: Scene, row: number) => Child} */
function event(scene, row) {
  const { timeline, layout } = scene;
  const classes = `row ${rowClasses(scene, row)}`;
  if (row > timeline.length) {
    const course = layout.tail[row - timeline.length - 1];
    return svg("g", { class: classes }, ...crossing(scene, course, row, "in flight"));
  }
  const frame = timeline.play.frames[row - 1];
  const place = { x: layout.gutter - 6, y: layout.y(row) + 4 };
  return svg(
    "g",
    { class: classes, "data-row": row },
    svg("title", {}, frame?.text ?? "The start"),
    svg("rect", { class: "target", x: 0, y: row * ROW, width: layout.width, height: ROW }),
    svg("text", { class: "number", ...place }, String(row)),
    ...(frame ? step(scene, frame, row) : starts(scene)),
    tag(scene, row),
    flag(scene, row),
  );
}

/** @param {Scene} scene */
function starts({ timeline, layout }) {
  const y = layout.y(0);
  return timeline.play.nodes.map((_, node) =>
    svg("path", { class: "mark", d: `M${layout.x(node) - 6} ${y}h12` }),
  );
}

/**
 * The side of its lane from which a step's arrow comes, or on which its label stands.
 * @type {(scene: Scene, frame: Frame) => number}
 */
function labelSide({ layout, span }, { message, node }) {
  const x = layout.x(node);
  if (message !== undefined) return Math.sign(layout.trackX(layout.courses[message]) - x);
  return span.right - x >= Math.min(x - span.left, 260) ? 1 : -1;
}

/** @type {(scene: Scene, frame: Frame, row: number) => Child[]} */
function step(scene, frame, row) {
  const { layout, span } = scene;
  const [x, y] = [layout.x(frame.node), layout.y(row)];
  if (frame.message !== undefined) {
    const fate = frame.kind === "drop" ? "dropped" : frame.lost ? "lost" : "";
    const arrow = crossing(scene, layout.courses[frame.message], row, fate);
    return [...arrow, !fate && mark("deliver", x, y)];
  }
  const text = FAULTS[frame.kind] ?? (PREFIXES[frame.kind] ?? "") + frame.label;
  const onRight = labelSide(scene, frame) > 0;
  const side = onRight
    ? { left: Math.max(x + 10, span.left), right: span.right }
    : { left: span.left, right: Math.min(x - 10, span.right) };
  const label = eventLabel(text, side, (width) => (onRight ? x : x - width), y - 11);
  return [label, mark(frame.kind, x, y)];
}

/**
 * A message's way from its track to its receiver, with its label.
 * @param {Scene} scene
 * @param {Course} course
 * @param {number} row
 * @param {string} fate Why it does not arrive; empty if it does.
 */
function crossing({ layout, span }, course, row, fate) {
  const { from, to, label } = course.message;
  const [start, goal, y] = [layout.trackX(course), layout.x(to), layout.y(row)];
  const way = Math.sign(goal - start);
  const tip = goal - way * (fate && from !== to ? 14 : 5);
  const d = `M${start} ${y - CORNER}q0 ${CORNER} ${way * CORNER} ${CORNER}H${tip}`;
  const ends = fate === "dropped" || fate === "lost";
  // A label longer than its arrow overhangs at the tip, so that it never hides the arrow's track.
  const place = (/** @type {number} */ width) => {
    const centred = (start + goal - width) / 2;
    if (from === to) return start + 4;
    return way > 0 ? Math.max(centred, start + 3) : Math.min(centred, start - 3 - width);
  };
  return [
    svg(
      "g",
      { class: `arrow ${ends ? "lost" : ""}` },
      svg("path", { class: "shaft", d }),
      ends ? mark("drop", tip, y) : arrowhead(tip, y, way > 0 ? 0 : 180),
    ),
    eventLabel(label, span, place, y - 18),
    fate && svg("text", { class: "fate", x: (start + goal) / 2, y: y + 12 }, fate),
  ];
}

/**
 * The properties that a step breaks, and the badges that it gives its node.
 * @type {(scene: Scene, row: number) => Child}
 */
function tag(scene, row) {
  const { timeline, layout, span } = scene;
  const frame = timeline.play.frames[row - 1];
  const node = frame?.node ?? 0;
  /** @type {Badge[]} */
  const broken = timeline.brokenAt(row).map((name) => ({ text: `${name} violated`, tone: "bad" }));
  const badges = [...timeline.gainedAt(row), ...broken];
  const [place, side] = [
    { x: layout.x(node), y: layout.y(row) },
    frame ? -labelSide(scene, frame) : 1,
  ];
  return badges.length > 0 && stateTag(badges, span, place, side);
}

/** @type {(scene: Scene, row: number) => Child} */
function flag({ flag, layout, span }, row) {
  if (flag?.row !== row) return null;
  const y = row * ROW;
  return svg(
    "g",
    { class: "flag" },
    svg("path", { d: `M0 ${y}H${layout.width}` }),
    svg("text", { x: span.right - 2, y: Math.max(y - 4, 11) }, flag.text),
  );
}
