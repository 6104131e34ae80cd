// The space-time diagram: a scrolling box that draws only the rows in sight.

import { Layout, ROW } from "./diagram-layout.js";
import { draw } from "./diagram-scene.js";
import { clamp, fill, html, svg } from "./dom.js";
import { icon } from "./marks.js";
import { count, sentence } from "./text.js";

/** @import { Scene } from "./diagram-scene.js" */
/** @import { Timeline } from "./timeline.js" */

/** Rows drawn beyond each edge, so that scrolling shows no gap. */
const SPARE_ROWS = 3;

const KEY = {
  deliver: "receives",
  request: "application calls",
  timeout: "timer fires",
  random: "random choice",
  drop: "message lost",
  crash: "crash",
  recover: "restart",
};

export class Diagram {
  /**
   * @param {Timeline} timeline
   * @param {Scene["flag"]} flag
   * @param {(at: number) => void} seek
   */
  constructor(timeline, flag, seek) {
    this.timeline = timeline;
    this.flag = flag;
    this.at = 0;
    this.layout = new Layout(timeline);
    const click = (/** @type {Event} */ { target }) => {
      const row = target instanceof Element && target.closest("[data-row]");
      if (row) seek(Number(row.getAttribute("data-row")));
    };
    const names = timeline.play.nodes.map((name, node) => {
      const role = timeline.figure(node, 0)?.label;
      return html(
        "span",
        { title: name },
        name,
        role && role !== name && html("small", {}, ` ${role}`),
      );
    });
    this.heads = html("div", { class: "heads" }, ...names);
    this.canvas = svg("svg", { click, role: "img", "aria-label": "Space-time diagram" });
    this.sheet = html("div", { class: "sheet" }, this.canvas);
    this.sheet.style.height = `${this.layout.rows * ROW + 6}px`;
    this.outcome = outcome(timeline, this.layout.unlisted);
    const attributes = { class: "scroller", scroll: () => this.redraw() };
    this.scroller = html("div", attributes, this.heads, this.sheet);
    this.element = html(
      "section",
      { class: "diagram" },
      this.scroller,
      this.outcome,
      key(timeline),
    );
    this.watcher = new ResizeObserver(() => this.resize());
    this.watcher.observe(this.scroller);
  }

  close() {
    this.watcher.disconnect();
  }

  resize() {
    const { layout, heads, sheet } = this;
    layout.resize(this.scroller.clientWidth);
    heads.style.width = sheet.style.width = `${layout.width}px`;
    heads.style.paddingLeft = `${layout.gutter}px`;
    heads.style.gridAutoColumns = `${layout.laneWidth}px`;
    this.show(this.at);
  }

  /**
   * Makes a row the current one, and scrolls no further than brings it into sight.
   * @param {number} at
   */
  show(at) {
    const { scroller, layout, timeline } = this;
    this.at = at;
    if (layout.width === 0) return;
    const height = scroller.clientHeight - this.heads.offsetHeight;
    const below = at === timeline.length ? layout.rows + 1 : at + 3;
    scroller.scrollTop = Math.min(
      Math.max(scroller.scrollTop, below * ROW - height),
      (at - 1) * ROW,
    );
    const x = layout.x(timeline.play.frames[at - 1]?.node ?? 0);
    const least = x + layout.laneWidth - scroller.clientWidth;
    scroller.scrollLeft = clamp(scroller.scrollLeft, least, x - layout.laneWidth - layout.gutter);
    this.redraw();
  }

  redraw() {
    const { scroller, layout, timeline, canvas, at, flag } = this;
    if (layout.width === 0) return;
    const { scrollTop, scrollLeft, clientHeight, clientWidth } = scroller;
    const rowAt = (/** @type {number} */ y) => clamp(Math.floor(y / ROW), 0, layout.rows - 1);
    const first = rowAt(scrollTop - SPARE_ROWS * ROW);
    const last = rowAt(scrollTop + clientHeight + SPARE_ROWS * ROW);
    const span = { left: Math.max(layout.gutter, scrollLeft), right: scrollLeft + clientWidth - 4 };
    const height = (last - first + 1) * ROW + 6;
    canvas.setAttribute("viewBox", `0 ${first * ROW} ${layout.width} ${height}`);
    canvas.style.top = `${first * ROW}px`;
    canvas.style.height = `${height}px`;
    fill(canvas, draw({ timeline, layout, first, last, span, at, flag }));
  }
}

/**
 * What follows the last step.
 * @param {Timeline} timeline
 * @param {number} unlisted
 */
function outcome({ play, loopStart, length }, unlisted) {
  const more = unlisted > 0 && `${count(unlisted, "more message")} in flight at the end. `;
  const claimed = play.properties.find(({ name }) => name === play.property);
  if (play.ending.kind !== "violation" || claimed?.kind !== "liveness") {
    return more && html("p", { class: "outcome" }, more);
  }
  const subject = play.ending.subject ? ` for ${play.ending.subject}` : "";
  const course =
    loopStart === null
      ? `■ The run may stop after step ${length}, for ever.`
      : `↺ After step ${length} comes step ${loopStart + 1} again, for ever.`;
  return html(
    "p",
    { class: "outcome endless" },
    more,
    html("strong", {}, course),
    ` Never fulfilled${subject}: ${sentence(claimed.meaning ?? claimed.name)}`,
  );
}

/**
 * Explains the marks that this run uses.
 * @param {Timeline} timeline
 */
function key({ play }) {
  const kinds = new Set(play.frames.map((frame) => (frame.lost ? "drop" : frame.kind)));
  const used = Object.entries(KEY).filter(([kind]) => kinds.has(kind));
  return html(
    "p",
    { class: "key" },
    html("span", {}, "↓ time"),
    ...used.map(([kind, meaning]) => html("span", {}, icon(kind), meaning)),
    html("span", {}, html("i", { class: "sample" }), "in flight now"),
    html("span", { class: "keys" }, "← → step, space plays"),
  );
}
