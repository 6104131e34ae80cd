// The view as the URL's fragment holds it. A branch is named by its events' content.

/** @import { Run } from "./types.js" */

/**
 * @typedef {object} Route
 * @property {Run} [run] The run on show. Without one, the start page.
 * @property {number} [at] How many of its steps have been taken.
 * @property {string} [compare] Which side of a comparison is on show: "repaired" or "original".
 * @property {string} [model] The start page's protocol.
 * @property {string} [job] The search that its form started.
 */

/** Browsers refuse a page that rewrites its URL more often than about ten times a second. */
const REWRITE_MS = 120;

/** @param {Route} route */
export function link({ run, at, compare, model, job }) {
  const { trace, settings, keep, then = [] } = run ?? {};
  const fields = { model, job, trace, settings: JSON.stringify(settings), keep, compare, at };
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(fields)) {
    if (value !== undefined) query.set(name, String(value));
  }
  for (const event of then) query.append("then", event);
  return `#/?${query}`;
}

/** @returns {Route} */
export function currentRoute() {
  const query = new URLSearchParams(location.hash.replace(/^#\/?\??/, ""));
  const text = (/** @type {string} */ name) => query.get(name) ?? undefined;
  const number = (/** @type {string} */ name) =>
    /^\d{1,15}$/.test(text(name) ?? "") ? Number(text(name)) : undefined;
  const route = { at: number("at"), compare: text("compare"), model: text("model") };
  const [trace, settings] = [text("trace"), text("settings")];
  if (!trace && !settings) return { ...route, job: text("job") };
  const then = query.has("then") ? query.getAll("then") : undefined;
  try {
    const run = { trace, settings: settings && JSON.parse(settings), keep: number("keep"), then };
    return { ...route, run };
  } catch {
    throw new Error("The settings in this link are damaged. Was it copied whole?");
  }
}

/** @type {Route | undefined} */
let unwritten;
/** @type {number | undefined} */
let pause;

function write() {
  if (unwritten) history.replaceState(null, "", link(unwritten));
  pause = unwritten && setTimeout(write, REWRITE_MS);
  unwritten = undefined;
}

/**
 * Records a change within the view, without a new entry in the history.
 * @param {Route} route
 */
export function remember(route) {
  unwritten = route;
  if (pause === undefined) write();
}

/**
 * Opens another view. Back returns to this one.
 * @param {Route} route
 */
export function go(route) {
  write();
  location.hash = link(route);
}

// What was left to write belongs to the view that has just been left.
addEventListener("hashchange", () => (unwritten = undefined));
