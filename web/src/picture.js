// A model's own picture of a state: a graph, tables and a caption.

import { fill, html, svg } from "./dom.js";
import { toned } from "./marks.js";
import { drawEdges } from "./picture-edges.js";
import { BADGE_SIZE, LINE, NAME_SIZE, cardHeight, plan, title } from "./picture-layout.js";
import { fit } from "./text.js";

/** @import { Box } from "./picture-edges.js" */
/** @import { Plan } from "./picture-layout.js" */
/** @import { Timeline } from "./timeline.js" */
/** @import { Figure, Picture, Table } from "./types.js" */

const MARGIN = 6;

/** @param {Timeline} timeline */
export function picturePanel(timeline) {
  const element = html("section", { class: "picture", "aria-label": "Picture of the state" });
  /** @type {Plan | undefined} */
  let places;
  /** @type {Picture | null | undefined} */
  let shown;

  /** @param {number} at */
  function show(at) {
    const { picture } = timeline.moments[at];
    if (picture === shown) return;
    shown = picture;
    element.hidden = !picture;
    if (!picture) return;
    if (places?.centres.length !== picture.nodes.length) places = plan(timeline, picture);
    const { caption, nodes, tables, legend } = picture;
    fill(element, [
      html("p", { class: `caption tone-${caption?.tone ?? "plain"}` }, caption && toned(caption)),
      nodes.length > 0 && graph(picture, places, timeline),
      ...tables.map(table),
      legend && html("p", { class: "hint" }, legend),
    ]);
  }
  return { element, show };
}

/** @type {(picture: Picture, places: Plan, timeline: Timeline) => SVGElement} */
function graph({ nodes, edges }, { card: size, centres }, timeline) {
  const cards = nodes.map((figure, index) => ({
    ...centres[index],
    width: size.width,
    height: cardHeight(figure),
  }));
  const { shapes, extent } = drawEdges(edges, cards);
  const boxes = [...extent, ...centres.map((centre) => ({ ...centre, ...size }))];
  const reach = Math.max(...boxes.map(({ x, width }) => Math.abs(x) + width / 2)) + MARGIN;
  const top = Math.min(...boxes.map(({ y, height }) => y - height / 2)) - MARGIN;
  const height = Math.max(...boxes.map(({ y, height }) => y + height / 2)) + MARGIN - top;
  return svg(
    "svg",
    { viewBox: `${-reach} ${top} ${2 * reach} ${height}`, width: 2 * reach, height },
    ...nodes.map((figure, index) => card(figure, cards[index], title(figure, timeline))),
    ...shapes,
  );
}

/**
 * An actor has round corners, and a thing has square ones.
 * @type {(figure: Figure, box: Box, name: string) => SVGElement}
 */
function card({ actor, down, tone, badges }, { x, y, width, height }, name) {
  const top = y - height / 2;
  const room = width - 10;
  return svg(
    "g",
    { class: `card tone-${tone} ${down ? "down" : ""}` },
    svg("title", {}, [name, ...badges.map(({ text }) => text)].join("\n")),
    svg("rect", { x: x - width / 2, y: top, width, height, rx: actor === null ? 1 : 12 }),
    svg("text", { class: "name", x, y: top + 18 }, fit(name, room, NAME_SIZE, true)),
    ...badges.map((badge, line) =>
      svg(
        "text",
        { class: `badge tone-${badge.tone}`, x, y: top + 18 + LINE * (line + 1) },
        fit(toned(badge), room, BADGE_SIZE),
      ),
    ),
  );
}

/** @param {Table} table */
function table({ title, columns, rows }) {
  const heads = columns.map((column) => html("th", { scope: "col" }, column));
  const lines = rows.map((cells) =>
    html(
      "tr",
      {},
      ...cells.map((cell, column) =>
        html(column === 0 ? "th" : "td", { class: `tone-${cell.tone}` }, toned(cell)),
      ),
    ),
  );
  if (rows.length === 0)
    lines.push(
      html("tr", {}, html("td", { class: "tone-muted", colspan: columns.length }, "empty")),
    );
  const parts = [html("thead", {}, html("tr", {}, ...heads)), html("tbody", {}, ...lines)];
  return html("div", { class: "table" }, html("table", {}, html("caption", {}, title), ...parts));
}
