// A picture's arrows: bent apart and around cards, each label where it covers the least.

import { svg } from "./dom.js";
import { arrowhead, toned } from "./marks.js";
import { EDGE_SIZE, WIDEST_EDGE_LABEL } from "./picture-layout.js";
import { fit, widthOf } from "./text.js";

/** @import { Edge, Point } from "./types.js" */

/** A rectangle, by its centre. @typedef {Point & {width: number, height: number}} Box */

const SAMPLES = 60;
const SPREAD = 44;
/** Among more arrows than this, labels would hide the drawing, and become tooltips. */
const CROWD = 16;
/** Sideways pulls to try until an arrow passes no other card. */
const DETOURS = [0, 60, -60, 110, -110, 170, -170];
/** Places along an arrow to try for its label. */
const STOPS = [0.5, 0.35, 0.65, 0.25, 0.75, 0.15, 0.85];

/** @type {(a: Box, b: Box) => number} */
function overlap(a, b) {
  const across = (a.width + b.width) / 2 - Math.abs(a.x - b.x);
  const down = (a.height + b.height) / 2 - Math.abs(a.y - b.y);
  return Math.max(0, across) * Math.max(0, down);
}

/** @type {(point: Point, box: Box) => boolean} */
const touches = (point, box) =>
  Math.abs(point.x - box.x) < box.width / 2 + 3 && Math.abs(point.y - box.y) < box.height / 2 + 3;

/**
 * Points along a curve between two cards, outside both.
 * @type {(from: Box, to: Box, bend: number) => Point[]}
 */
function curve(from, to, bend) {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const pull = bend / Math.hypot(dx, dy);
  const points = Array.from({ length: SAMPLES + 1 }, (_, index) => {
    const t = index / SAMPLES;
    const aside = 2 * t * (1 - t) * pull;
    return { x: from.x + t * dx + aside * dy, y: from.y + t * dy - aside * dx };
  });
  return points.filter((point) => !touches(point, from) && !touches(point, to));
}

/** @type {(edge: Edge, edges: Edge[], cards: Box[]) => Point[]} */
function route(edge, edges, cards) {
  const { from, to } = edge;
  const twins = edges.filter((other) =>
    [other.from, other.to].every((n) => n === from || n === to),
  );
  const bend = (twins.indexOf(edge) - (twins.length - 1) / 2) * SPREAD;
  const others = cards.filter((_, index) => index !== from && index !== to);
  const attempt = (/** @type {number} */ detour) =>
    curve(cards[from], cards[to], (bend + detour) * Math.sign(to - from));
  const clear = (/** @type {number} */ detour) =>
    attempt(detour).every((point) => !others.some((card) => touches(point, card)));
  return attempt(DETOURS.find(clear) ?? 0);
}

/**
 * @param {Edge[]} edges
 * @param {Box[]} cards
 * @returns {{shapes: SVGElement[], extent: Box[]}} The drawing, and the room that it takes.
 */
export function drawEdges(edges, cards) {
  const routes = edges
    .filter(({ from, to }) => from !== to && cards[from] && cards[to])
    .map((edge) => ({ edge, points: route(edge, edges, cards) }))
    .filter(({ points }) => points.length > 1);
  const arrows = routes.map(({ edge, points }) => arrow(edge, points));
  const taken = [...cards];
  const labels = routes.flatMap(({ edge, points }) => {
    if (routes.length > CROWD) return [];
    const others = routes.filter((other) => other.edge !== edge);
    return edge.label
      ? label(
          edge,
          points,
          taken,
          others.flatMap((other) => other.points),
        )
      : [];
  });
  const bulges = routes.map(({ points }) => ({
    ...points[points.length >> 1],
    width: 8,
    height: 8,
  }));
  return { shapes: [...arrows, ...labels], extent: [...taken, ...bulges] };
}

/** @type {(edge: Edge, points: Point[]) => SVGElement} */
function arrow({ tone, dashed, label }, points) {
  const [before, tip] = points.slice(-2);
  const degrees = (Math.atan2(tip.y - before.y, tip.x - before.x) * 180) / Math.PI;
  const corners = [...points.slice(0, -2).filter((_, index) => index % 4 === 0), before];
  const shaft = corners.map(({ x, y }) => `${x.toFixed(1)} ${y.toFixed(1)}`);
  return svg(
    "g",
    { class: `edge tone-${tone} ${dashed ? "dashed" : ""}` },
    label && svg("title", {}, label),
    svg("path", { class: "shaft", d: `M${shaft.join(" ")}` }),
    arrowhead(tip.x, tip.y, degrees),
  );
}

/**
 * @param {Edge} edge
 * @param {Point[]} points
 * @param {Box[]} taken Gains the label's box.
 * @param {Point[]} foreign Other arrows' points. A label on those could be taken for theirs.
 */
function label(edge, points, taken, foreign) {
  const words = edge.tone === "bad" ? toned({ text: edge.label, tone: edge.tone }) : edge.label;
  const text = fit(words, WIDEST_EDGE_LABEL, EDGE_SIZE);
  const [width, height] = [widthOf(text, EDGE_SIZE) + 8, 15];
  const tip = { ...points[points.length - 1], width: 14, height: 14 };
  const cost = (/** @type {Box} */ box) =>
    taken.reduce((sum, other) => sum + 10 * overlap(box, other), overlap(box, tip)) +
    8 * foreign.filter((point) => touches(point, box)).length;
  const box = [0, 0.45, -0.45]
    .flatMap((shift) =>
      STOPS.map((stop) => {
        const { x, y } = points[Math.round(stop * (points.length - 1))];
        return { x: x + shift * width, y, width, height };
      }),
    )
    .map((place) => ({ ...place, cost: cost(place) }))
    .reduce((best, next) => (next.cost < best.cost ? next : best));
  taken.push(box);
  return svg(
    "g",
    { class: `edge-label tone-${edge.tone}` },
    svg("rect", { x: box.x - width / 2, y: box.y - height / 2, width, height, rx: 3 }),
    svg("text", { x: box.x, y: box.y + 4 }, text),
  );
}
