// What every page has: the top bar with its choice of theme, and a place for errors.

import { button, html } from "./dom.js";
import { link } from "./route.js";

const THEME_KEY = "comity-theme";
const root = document.documentElement;

/**
 * Browsers may refuse storage, to a page opened from a file for one. The theme then lasts only as
 * long as the page.
 * @param {(storage: Storage) => void} use
 */
function withStorage(use) {
  try {
    use(localStorage);
  } catch (error) {
    if (!(error instanceof DOMException)) throw error;
  }
}

withStorage((storage) => (root.dataset.theme = storage.getItem(THEME_KEY) ?? ""));

function switchTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const theme = (root.dataset.theme || system) === "dark" ? "light" : "dark";
  root.dataset.theme = theme === system ? "" : theme;
  withStorage((storage) => storage.setItem(THEME_KEY, root.dataset.theme ?? ""));
}

/**
 * @param {boolean} served Whether there is a start page to lead to.
 * @param {import("./dom.js").Child[]} children
 */
export function topBar(served, ...children) {
  const name = "Switch between light and dark";
  return html(
    "header",
    { class: "top" },
    html(served ? "a" : "span", { class: "brand", href: served && link({}) }, "Comity"),
    html("div", {}, ...children),
    button("◐", switchTheme, { title: name, "aria-label": name }),
  );
}

/** @param {unknown} error */
export function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
}

export function dismiss() {
  document.querySelector(".toast")?.remove();
}

/**
 * Shows a failure without leaving the page.
 * @param {unknown} error
 */
export function report(error) {
  dismiss();
  const text = html("p", {}, messageOf(error));
  document.body.append(
    html("div", { class: "toast", role: "alert" }, text, button("Close", dismiss)),
  );
}
