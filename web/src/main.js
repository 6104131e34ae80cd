// Shows the view that the URL names. An exported page holds one run, and has no server.

import * as api from "./api.js";
import { dismiss, messageOf, topBar } from "./chrome.js";
import { fill, html } from "./dom.js";
import { acceptDrops } from "./files.js";
import { currentRoute, link } from "./route.js";
import { fetchSubject, runView } from "./run-view.js";
import { startView } from "./start-view.js";

const app = /** @type {HTMLElement} */ (document.getElementById("app"));
const exported = document.getElementById("comity-data")?.textContent;
let open = new AbortController();

/** @param {AbortSignal} closed */
async function view(closed) {
  if (exported) return runView({ play: JSON.parse(exported) }, { at: currentRoute().at }, closed);
  if (!location.hash) {
    const run = (await api.catalog()).open ?? undefined;
    closed.throwIfAborted();
    history.replaceState(null, "", link({ run }));
  }
  const route = currentRoute();
  if (!route.run) return startView(route, closed);
  const subject = await fetchSubject(route, route.run);
  closed.throwIfAborted();
  return runView(subject, route, closed);
}

/** @param {unknown} error */
function failure(error) {
  const main = html(
    "main",
    { class: "failure", role: "alert" },
    html("h1", {}, "This view cannot be shown"),
    html("p", { class: "error" }, messageOf(error)),
    !exported && html("a", { href: link({}) }, "Go to the catalog"),
  );
  return html("div", {}, topBar(!exported), main);
}

async function render() {
  open.abort();
  open = new AbortController();
  const closed = open.signal;
  dismiss();
  app.inert = true;
  const page = await view(closed).catch(failure);
  if (closed.aborted) return;
  // Taking one event after another must not move the list from under the pointer.
  const scrolled = app.querySelector("aside")?.scrollTop ?? 0;
  fill(app, [page]);
  app.querySelector("aside")?.scrollTo(0, scrolled);
  app.inert = false;
}

addEventListener("hashchange", render);
if (!exported) acceptDrops();
render();
