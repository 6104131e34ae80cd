// A search on the server: following it, and showing how far it is and what it found.

import * as api from "./api.js";
import { report } from "./chrome.js";
import { button, html } from "./dom.js";
import { link } from "./route.js";
import { count } from "./text.js";

/** @import { Finding, Job } from "./types.js" */

const POLL_MS = { running: 200, queued: 700 };

const VERDICTS = /** @type {Record<string, [tone: string, glyph: string]>} */ ({
  holds: ["good", "✓"],
  violated: ["bad", "✕"],
  bounded: ["active", "≤"],
  inconclusive: ["waiting", "?"],
});

const LIMITS = /** @type {Record<string, string>} */ ({
  states: "Stopped at the limit on states",
  time: "Stopped at the limit on time",
  memory: "Stopped at the limit on memory",
  cancelled: "Cancelled",
});

/** @param {Job} job */
export const isActive = ({ state }) => state === "queued" || state === "running";

/**
 * Shows a job again and again, until it ends or the view closes.
 * @param {Job} job
 * @param {(job: Job) => void} show
 * @param {AbortSignal} closed
 */
export async function follow(job, show, closed) {
  show(job);
  while (isActive(job)) {
    const pause = job.state === "queued" ? POLL_MS.queued : POLL_MS.running;
    await new Promise((resolve) => setTimeout(resolve, pause));
    if (closed.aborted) return;
    job = await api.job(job.id);
    show(job);
  }
}

/**
 * @param {string} verdict
 * @param {string} words
 */
export function verdictChip(verdict, words = verdict) {
  const [tone, glyph] = VERDICTS[verdict];
  return html("span", { class: `status tone-${tone}` }, `${glyph} ${words}`);
}

/** @param {Job} job */
export function progress({ state, states, depth, seconds, result, error }) {
  if (state === "queued") return "Waiting for another search to end";
  if (state === "failed") return error ?? "The search failed";
  const stage = result ? (LIMITS[result.limit ?? ""] ?? "Done") : "Searching";
  return `${stage}: ${count(states, "state")}, depth ${depth}, ${seconds.toFixed(1)} s`;
}

/**
 * One button for a job's whole life, so that no update can swallow a click on it.
 * @param {() => Job | null | undefined} current
 */
export function cancelButton(current) {
  const cancel = () => {
    const job = current();
    if (job) api.cancelJob(job.id).catch(report);
  };
  return button("Cancel", cancel, { hidden: true });
}

/** @param {Finding} finding */
export function counterexampleLink({ trace, steps }) {
  const text = `See the counterexample (${count(steps ?? 0, "step")})`;
  return trace && html("a", { href: link({ run: { trace } }) }, text);
}
