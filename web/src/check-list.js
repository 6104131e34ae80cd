// A protocol's checks. A verdict is called expected until this server has confirmed it.

import * as api from "./api.js";
import { report } from "./chrome.js";
import { button, fill, html } from "./dom.js";
import { cancelButton, follow, isActive, progress, verdictChip } from "./jobs.js";
import { link } from "./route.js";
import { count, describe } from "./text.js";

/** @import { Check, Job, Result } from "./types.js" */

/** @param {Check} check */
const violations = ({ properties }) => properties.filter(({ expected }) => expected === "violated");

/**
 * @param {Check[]} checks
 * @param {AbortSignal} closed
 */
export function checkList(checks, closed) {
  /** @type {(title: string, members: Check[]) => import("./dom.js").Child} */
  const group = (title, members) => {
    const rows = members.map((check) => row(check, closed));
    const runAll = async () => {
      for (const { run } of rows) await run();
    };
    const heading = html("h2", {}, title, button("Run all", runAll));
    const list = html("ul", {}, ...rows.map(({ element }) => element));
    return members.length > 0 && html("section", { class: "checks" }, heading, list);
  };
  return html(
    "div",
    {},
    group(
      "Counterexamples",
      checks.filter((check) => violations(check).length > 0),
    ),
    group(
      "Checks that should hold",
      checks.filter((check) => violations(check).length === 0),
    ),
    checks.length === 0 && html("p", { class: "hint" }, "No check file names this protocol."),
  );
}

/** @type {(check: Check, closed: AbortSignal) => {element: HTMLElement, run: () => Promise<void>}} */
function row(check, closed) {
  const name = html("a", {}, check.name);
  const status = html("div", { class: "found" });
  const cancel = cancelButton(() => check.job);
  const start = button("Run", run, { "aria-label": `Run ${check.name}` });

  /** @param {Job | null} job */
  function show(job) {
    check.job = job;
    start.hidden = job !== null && isActive(job);
    cancel.hidden = !start.hidden;
    const trace = check.trace ?? job?.result?.properties.find((found) => found.trace)?.trace;
    if (trace) name.href = link({ run: { trace } });
    const verdicts = job?.result ? found(job.result) : [expected(check)];
    fill(status, [...verdicts, job && html("small", {}, progress(job))]);
  }

  async function run() {
    if (check.job && isActive(check.job)) return;
    const job = await api.startJob({ check: check.id }).catch(report);
    if (job) follow(job, show, closed).catch(report);
  }

  if (check.job) follow(check.job, show, closed).catch(report);
  else show(null);
  const settings = html("small", {}, `${check.settings.variant} · ${describe(check.settings)}`);
  return { element: html("li", {}, html("div", {}, name, settings), status, start, cancel), run };
}

/** @param {Check} check */
function expected(check) {
  const names = violations(check).map(({ name }) => name);
  const claim = names.length > 0 ? `${names.join(", ")} violated` : "holds";
  return html("span", { class: "status expected" }, `expected: ${claim}`);
}

/** @param {Result} result */
function found({ properties, as_expected }) {
  const chips = ["violated", "inconclusive", "bounded", "holds"].map((verdict) => {
    const names = properties.filter((found) => found.verdict === verdict).map(({ name }) => name);
    const subject = verdict === "violated" ? names.join(", ") : count(names.length, "verdict");
    return names.length > 0 && verdictChip(verdict, `${subject}: ${verdict}`);
  });
  return [...chips, as_expected === false && html("b", { class: "error" }, "Not as expected")];
}
