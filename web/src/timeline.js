// The state at every step of a run. Moments share whatever a step left alone, so a long run is
// cheap to hold, and `===` tells what changed.

/** @import { Badge, Message, Moment, Patch, Play, Status } from "./types.js" */

/**
 * @param {any} value
 * @param {(string | number)[]} path
 * @param {unknown} leaf
 * @returns {any}
 */
function withValue(value, [key, ...rest], leaf) {
  if (key === undefined) return leaf;
  const inner = withValue(value[key], rest, leaf);
  return Array.isArray(value) ? value.with(Number(key), inner) : { ...value, [key]: inner };
}

/**
 * @template T
 * @param {T} value
 * @param {Patch} patch
 * @returns {T}
 */
function patched(value, patch = []) {
  return patch.reduce((sofar, [path, leaf, splice]) => {
    if (!splice) return withValue(sofar, path, leaf);
    const list = path.reduce((inner, key) => inner[key], /** @type {any} */ (sofar));
    return withValue(sofar, path, list.toSpliced(...splice, .../** @type {unknown[]} */ (leaf)));
  }, value);
}

export class Timeline {
  /** @param {Play} play */
  constructor(play) {
    this.play = play;
    this.length = play.frames.length;
    /** The first step of the loop, if the run has been shown to be one. */
    this.loopStart = play.ending.kind === "violation" ? play.loop_start : null;
    /** @type {Moment[]} */
    this.moments = [play.start];
    let { nodes, picture, status } = play.start;
    for (const frame of play.frames) {
      if (frame.patch) nodes = nodes.with(frame.node, patched(nodes[frame.node], frame.patch));
      for (const [property, now] of frame.status ?? []) status = status.with(property, now);
      picture = patched(picture, frame.picture);
      this.moments.push({ nodes, picture, status });
    }
  }

  /** @param {number} node May be one that does not exist, since a model can send to any. */
  name(node) {
    return this.play.nodes[node] ?? `node ${node}`;
  }

  /**
   * @param {Message} message
   * @param {number} at
   */
  isInFlight({ sent, gone }, at) {
    return (sent ?? -1) < at && (gone ?? Infinity) >= at;
  }

  /** @param {number} at */
  inFlight(at) {
    return this.play.messages.filter((message) => this.isInFlight(message, at));
  }

  /**
   * The safety properties that are false at `at`, and were not just before.
   * @param {number} at
   */
  brokenAt(at) {
    const broken = (/** @type {Status | undefined} */ status) => status?.is === "violated";
    const [before, now] = [this.moments[at - 1], this.moments[at]];
    return this.play.properties
      .filter((_, index) => broken(now.status[index]) && !broken(before?.status[index]))
      .map((property) => property.name);
  }

  /**
   * How the picture shows a node.
   * @param {number} node
   * @param {number} at
   */
  figure(node, at) {
    return this.moments[at]?.picture?.nodes.find((figure) => figure.actor === node);
  }

  /**
   * The badges that a step gives its node or, if the picture leaves that node out, the things in it.
   * @param {number} at
   * @returns {Badge[]}
   */
  gainedAt(at) {
    const node = this.play.frames[at - 1]?.node;
    if (node === undefined) return [];
    const [before, now] = [at - 1, at].map((when) => this.moments[when].picture?.nodes ?? []);
    const actor = this.figure(node, at) ? node : null;
    return now.flatMap((figure, index) => {
      if (figure.actor !== actor) return [];
      const own = actor !== null || figure.label === this.name(node);
      return figure.badges
        .filter(({ text }) => !before[index]?.badges.some((old) => old.text === text))
        .map(({ text, tone }) => ({ text: own ? text : `${figure.label} ${text}`, tone }));
    });
  }

  /** Where a reader should start: at a loop's beginning, or else at the state that is wrong. */
  opening() {
    return this.loopStart ?? (this.play.ending.kind === "possible" ? 0 : this.length);
  }
}
