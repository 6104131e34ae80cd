// Where things go in the space-time diagram.
//
// Row 0 is the start and row N is step N. A message waits on a track beside its sender's lane, and
// crosses to its receiver in the row of its delivery, under its label. As a row has one event, no
// two labels can meet. Messages that never arrive get rows of their own after the last step.

import { clamp } from "./dom.js";

/** @import { Timeline } from "./timeline.js" */
/** @import { Message } from "./types.js" */

export const ROW = 36;
const TRACKS = 6;
const TRACK_GAP = 5;
const MOST_TAIL_ROWS = 12;
const NARROWEST_LANE = 72;
const WIDEST_LANE = 280;

/**
 * A message's way down the diagram.
 * @typedef {object} Course
 * @property {Message} message
 * @property {number} side 1 if its track is right of the sender's lane, -1 if left.
 * @property {number} track
 * @property {number} first The row in which it is sent.
 * @property {number} last The row in which it leaves its track.
 */

export class Layout {
  /** @param {Timeline} timeline */
  constructor(timeline) {
    const { length, play, loopStart } = timeline;
    const left = timeline.inFlight(length);
    const tail = left.slice(0, MOST_TAIL_ROWS);
    this.lanes = play.nodes.length;
    this.rows = length + 1 + tail.length;
    /** How many messages are in flight at the end, and have no row. */
    this.unlisted = left.length - tail.length;
    /** Where the column of step numbers ends. The loop's arrow runs left of it. */
    this.gutter = (loopStart === null ? 18 : 44) + 8 * String(length).length;
    this.laneWidth = NARROWEST_LANE;
    this.width = 0;

    /** For each sender and side, the row from which each track is free. @type {number[][]} */
    const free = [];
    /** @type {Course[]} */
    this.courses = play.messages.map((message) => {
      const side = message.to < message.from ? -1 : 1;
      const first = (message.sent ?? -1) + 1;
      const listed = tail.indexOf(message);
      const last = (message.gone ?? (listed < 0 ? this.rows : length + listed)) + 1;
      const tracks = (free[2 * message.from + Number(side > 0)] ??= Array(TRACKS).fill(0));
      const vacant = tracks.findIndex((row) => row <= first);
      const track = vacant < 0 ? TRACKS - 1 : vacant;
      tracks[track] = Math.max(tracks[track], last);
      return { message, side, track, first, last };
    });
    this.tail = this.courses.filter(({ last }) => last > length && last < this.rows);
  }

  /** @param {number} room The width on offer. The diagram is wider if its lanes need that. */
  resize(room) {
    const share = Math.floor((room - this.gutter) / this.lanes);
    this.laneWidth = clamp(share, NARROWEST_LANE, WIDEST_LANE);
    this.width = Math.max(room, this.gutter + this.lanes * this.laneWidth);
  }

  /** @param {number} node One that does not exist is at the right edge. */
  x(node) {
    return node < this.lanes ? this.gutter + (node + 0.5) * this.laneWidth : this.width - 4;
  }

  /** @param {number} row */
  y(row) {
    return row * ROW + 18;
  }

  /** @param {Course} course */
  trackX({ message, side, track }) {
    return this.x(message.from) + side * (12 + track * TRACK_GAP);
  }
}
