// The position in a run, and the controls and keys that move it.

import { button, clamp, html, svg } from "./dom.js";

/** @import { Timeline } from "./timeline.js" */

const STEP_MS = 900;

export class Player {
  /**
   * @param {Timeline} timeline
   * @param {(at: number) => void} moved
   * @param {AbortSignal} closed
   */
  constructor(timeline, moved, closed) {
    this.timeline = timeline;
    this.moved = moved;
    this.at = 0;
    /** @type {number | undefined} */
    this.ticker = undefined;
    this.toggle = button("Play", () => this.playOrPause(), {
      class: "primary play",
      title: "Play or pause (space)",
    });
    this.slider = html("input", {
      type: "range",
      max: timeline.length,
      "aria-label": "Step",
      input: () => this.seek(this.slider.valueAsNumber),
    });
    this.position = html("output", { class: "position" });
    this.element = html(
      "div",
      { class: "player" },
      control("Start (Home)", "M3 3v10M13 3 6 8l7 5Z", () => this.seek(0)),
      control("Back (←)", "M11 3 4 8l7 5Z", () => this.seek(this.at - 1)),
      this.toggle,
      control("Forward (→)", "M5 3l7 5-7 5Z", () => this.seek(this.next())),
      control("End (End)", "M13 3v10M3 3l7 5-7 5Z", () => this.seek(timeline.length)),
      this.slider,
      this.position,
    );
    addEventListener("keydown", (event) => this.press(event), { signal: closed });
    closed.addEventListener("abort", () => this.pause());
  }

  /** After a loop's last step comes its first. */
  next() {
    const { length, loopStart } = this.timeline;
    return this.at === length && loopStart !== null ? loopStart + 1 : this.at + 1;
  }

  /** @param {number} at */
  seek(at) {
    this.pause();
    this.move(at);
  }

  /** @param {number} at */
  move(at) {
    const { length } = this.timeline;
    this.at = clamp(at, 0, length);
    this.slider.valueAsNumber = this.at;
    this.position.textContent = `${this.at} / ${length}`;
    this.moved(this.at);
  }

  pause() {
    clearInterval(this.ticker);
    this.ticker = undefined;
    this.toggle.textContent = "Play";
  }

  playOrPause() {
    if (this.ticker !== undefined) return this.pause();
    const ended = () => this.next() > this.timeline.length;
    this.move(ended() ? 0 : this.next());
    this.toggle.textContent = "Pause";
    this.ticker = setInterval(() => (ended() ? this.pause() : this.move(this.next())), STEP_MS);
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    const { key, target, altKey, ctrlKey, metaKey, shiftKey } = event;
    const pressesButton =
      key === " " && target instanceof Element && target.matches("button, summary");
    if (altKey || ctrlKey || metaKey || pressesButton) return;
    const forward = shiftKey ? this.at + 10 : this.next();
    const back = this.at - (shiftKey ? 10 : 1);
    /** @type {Record<string, number | undefined>} */
    const goals = {
      ArrowRight: forward,
      ArrowDown: forward,
      j: forward,
      ArrowLeft: back,
      ArrowUp: back,
      k: back,
      Home: 0,
      End: this.timeline.length,
      l: this.timeline.loopStart ?? undefined,
    };
    const goal = goals[key];
    if (key === " ") this.playOrPause();
    else if (goal === undefined) return;
    else this.seek(goal);
    event.preventDefault();
  }
}

/** @type {(name: string, d: string, click: () => void) => HTMLElement} */
function control(name, d, click) {
  const shape = svg("svg", { viewBox: "0 0 16 16", "aria-hidden": "true" }, svg("path", { d }));
  return html("button", { type: "button", title: name, "aria-label": name, click }, shape);
}
