// A JSON value as a tree, with the fields marked that differ from an earlier value.

import { html } from "./dom.js";

/** A value that prints no longer than this stays on one line. */
const SHORT = 30;
const MOST_ROWS = 200;

/** @type {(value: unknown) => value is Record<string, unknown>} */
const isCompound = (value) => typeof value === "object" && value !== null && !("#bigint" in value);

/**
 * A value much as source code would write it.
 * @param {unknown} value
 * @returns {string}
 */
function inline(value) {
  if (value === null) return "none";
  if (typeof value === "string") return /^[\p{L}\p{N}_-]+$/u.test(value) ? value : `"${value}"`;
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  if (typeof value !== "object") return String(value);
  if ("#bigint" in value) return String(value["#bigint"]);
  const fields = Object.entries(value).map(([key, inner]) => `${key}: ${inline(inner)}`);
  return `{${fields.join(", ")}}`;
}

/** @type {(a: unknown, b: unknown) => boolean} */
const same = (a, b) => a === b || JSON.stringify(a) === JSON.stringify(b);

/**
 * Whether two values have the same fields, so that they can be compared field by field.
 * @type {(a: unknown, b: unknown) => boolean}
 */
const alike = (a, b) => isCompound(a) && isCompound(b) && same(Object.keys(a), Object.keys(b));

/**
 * @param {Record<string, unknown>} now
 * @param {Record<string, unknown>} before Has the same fields.
 * @returns {HTMLElement}
 */
export function tree(now, before) {
  const keys = Object.keys(now);
  const shown = keys.filter((key, index) => index < MOST_ROWS || !same(now[key], before[key]));
  const hidden = keys.length - shown.length;
  return html(
    "ul",
    { class: "tree" },
    ...shown.map((key) => field(key, now[key], before[key])),
    hidden > 0 && html("li", { class: "hint" }, `and ${hidden} more, unchanged`),
  );
}

/** @type {(key: string, now: unknown, before: unknown) => HTMLElement} */
function field(key, now, before) {
  const name = html("span", { class: "field" }, key);
  const text = inline(now);
  const branches = isCompound(now) && text.length > SHORT;
  if (same(now, before)) return html("li", {}, name, " ", branches ? tree(now, now) : text);
  if (alike(now, before) && (branches || !Array.isArray(now))) {
    const [inner, old] = /** @type {Record<string, unknown>[]} */ ([now, before]);
    return html("li", {}, name, tree(inner, old));
  }
  const was = inline(before);
  return html(
    "li",
    { class: "changed" },
    name,
    " ",
    html("del", { title: was }, was.length > SHORT ? `${was.slice(0, SHORT)}…` : was),
    " → ",
    branches ? tree(now, now) : html("ins", {}, text),
  );
}

/**
 * The fields to show of a node. A driven node's own fields come out of their `service` wrapper.
 * @param {import("./types.js").NodeState} node
 * @returns {Record<string, unknown>}
 */
export function fieldsOf({ state }) {
  if (!isCompound(state) || Array.isArray(state)) return { state };
  const { service, workload } = state;
  const driven = same(Object.keys(state), ["service", "workload"]);
  return driven && isCompound(service) && !("workload" in service)
    ? { ...service, workload }
    : state;
}

/**
 * Two states of a node in a form that `tree` can compare.
 * @type {(now: Record<string, unknown>, before: Record<string, unknown>) => HTMLElement}
 */
export function stateTree(now, before) {
  return alike(now, before) ? tree(now, before) : tree({ state: now }, { state: before });
}
