// The page for one run: its verdict, the controls, the diagram and the panels.

import * as api from "./api.js";
import { branchPanel } from "./branching.js";
import { report, topBar } from "./chrome.js";
import { Diagram } from "./diagram.js";
import { button, html } from "./dom.js";
import { download } from "./files.js";
import { parting, partingRow, verdict } from "./headline.js";
import { networkPanel, nodesPanel, propertiesPanel, stepPanel } from "./panels.js";
import { picturePanel } from "./picture.js";
import { Player } from "./player.js";
import { go, link, remember } from "./route.js";
import { describe } from "./text.js";
import { Timeline } from "./timeline.js";

/** @import { Route } from "./route.js" */
/** @import { Check, Comparison, Play, Run } from "./types.js" */

/**
 * @typedef {object} Subject
 * @property {Play} play
 * @property {Run} [run] How the server names it. An exported page has no server.
 * @property {Comparison} [comparison]
 * @property {string} [check] The name of the check that expects this violation.
 * @property {string | null} [rules] What the variant does.
 */

const SOUND_VARIANT = "default";

/**
 * @param {Route} route
 * @param {Run} original
 * @returns {Promise<Subject>}
 */
export async function fetchSubject({ compare }, original) {
  const comparison = compare ? await api.compare(original) : undefined;
  const run = comparison && compare !== "original" ? { trace: comparison.trace } : original;
  const [play, { models }] = await Promise.all([api.play(run), api.catalog()]);
  const model = models.find(({ name }) => name === play.settings.model);
  const rules = model?.variants.find(({ name }) => name === play.settings.variant)?.help;
  return { play, run, comparison, rules, check: checkOf(model?.checks ?? [], run, play)?.name };
}

/**
 * The check that stores a trace, or else the only one that expects its violation of its instance.
 * @type {(checks: Check[], run: Run, play: Play) => Check | undefined}
 */
function checkOf(checks, run, { settings, property, ending }) {
  if (ending.kind !== "violation" || run.then) return undefined;
  const expecting = checks.filter(
    (check) =>
      check.trace &&
      JSON.stringify(check.settings) === JSON.stringify(settings) &&
      check.properties.some(({ name, expected }) => name === property && expected === "violated"),
  );
  const storing = checks.find(({ trace }) => trace === run.trace);
  return storing ?? (expecting.length === 1 ? expecting[0] : undefined);
}

/**
 * @param {Subject} subject
 * @param {Route} route
 * @param {AbortSignal} closed
 */
export function runView(subject, route, closed) {
  const { play, run, comparison } = subject;
  const timeline = new Timeline(play);
  const fork = run?.then?.length ? timeline.length - run.then.length : undefined;
  const flag = flagOf(comparison, fork, timeline.length);
  const seek = (/** @type {number} */ at) => player.seek(at);
  const diagram = new Diagram(timeline, flag, seek);
  closed.addEventListener("abort", () => diagram.close());
  const panels = [
    picturePanel(timeline),
    stepPanel(timeline),
    propertiesPanel(timeline),
    networkPanel(timeline, seek),
    ...(run ? [branchPanel(run, timeline.length, seek)] : []),
    nodesPanel(timeline),
  ];
  const moved = (/** @type {number} */ at) => {
    for (const part of [...panels, diagram]) part.show(at);
    remember({ ...route, at });
  };
  const player = new Player(timeline, moved, closed);
  seek(route.at ?? (comparison && flag?.row) ?? timeline.opening());

  const { model, variant } = play.settings;
  document.title = `${model}, ${variant} · Comity`;
  const choose = (/** @type {string} */ compare) => go({ ...route, compare, at: player.at });
  return html(
    "div",
    { class: "run" },
    topBar(
      Boolean(run),
      html(run ? "a" : "b", { href: run && link({ model }), title: play.summary }, model),
      html("span", { class: "variant" }, variant),
      subject.rules && html("span", { class: "rules" }, subject.rules),
      html("span", { class: "hint" }, describe(play.settings)),
    ),
    comparison
      ? parting(comparison, route.compare ?? "", choose)
      : verdict(play, fork, subject.check),
    html("div", { class: "toolbar" }, player.element, actions(subject, route, fork)),
    html("main", {}, diagram.element, html("aside", {}, ...panels.map(({ element }) => element))),
  );
}

/**
 * Marks where the run on show leaves another.
 * @param {Comparison | undefined} comparison
 * @param {number | undefined} fork
 * @param {number} length
 */
function flagOf(comparison, fork, length) {
  if (!comparison) return fork ? { row: fork + 1, text: "your branch" } : undefined;
  const row = partingRow(comparison);
  if (row === undefined) return undefined;
  if (row > length) return { row: length, text: "the two part after this step" };
  return { row, text: "the two part here" };
}

/** @type {(subject: Subject, route: Route, fork: number | undefined) => HTMLElement} */
function actions({ play, run, comparison }, route, fork) {
  const { model, variant } = play.settings;
  const save = async () =>
    download(`${model}-${variant}.json`, run ? await api.save(run) : (play.file ?? ""));
  const repairable = run && !comparison && variant !== SOUND_VARIANT && play.frames.length > 0;
  return html(
    "div",
    { class: "actions" },
    comparison && button("Stop comparing", () => go({ run: route.run })),
    !comparison &&
      fork !== undefined &&
      run?.trace !== undefined &&
      button("Back to the trace", () => go({ run: { trace: run.trace }, at: fork })),
    repairable &&
      button("Try this schedule on the repaired protocol", () => go({ run, compare: "repaired" })),
    button("Save trace", () => save().catch(report)),
  );
}
