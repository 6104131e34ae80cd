// The start page: the catalog, and one protocol's checks, properties and form.

import * as api from "./api.js";
import { checkForm } from "./check-form.js";
import { checkList } from "./check-list.js";
import { topBar } from "./chrome.js";
import { html } from "./dom.js";
import { openButton } from "./files.js";
import { link } from "./route.js";

/** @import { Model } from "./types.js" */

/**
 * @param {import("./route.js").Route} route
 * @param {AbortSignal} closed
 */
export async function startView(route, closed) {
  const { models } = await api.catalog();
  const model = route.model ? models.find(({ name }) => name === route.model) : models[0];
  if (!model) throw new Error(`The catalog has no protocol called ${route.model ?? "anything"}.`);
  // Jobs end with their server. The form then starts from the defaults.
  const job = route.job ? await api.job(route.job).catch(() => undefined) : undefined;
  document.title = `${model.name} · Comity`;
  const entry = (/** @type {Model} */ { name, summary }) =>
    html(
      "a",
      { href: link({ model: name }), "aria-current": name === model.name && "page" },
      html("b", {}, name),
      html("small", {}, summary),
    );
  return html(
    "div",
    { class: "start" },
    topBar(true, openButton(), html("span", { class: "hint" }, "or drop one on the page")),
    html("nav", { "aria-label": "Protocols" }, ...models.map(entry)),
    html(
      "main",
      {},
      html("header", {}, html("h1", {}, model.name), html("p", {}, model.summary)),
      html("div", {}, checkList(model.checks, closed), promises(model)),
      checkForm(model, job, closed),
    ),
  );
}

/** @param {Model} model */
function promises({ properties, assumptions }) {
  const terms = properties.flatMap(({ name, kind, meaning }) => [
    html("dt", {}, name, html("small", {}, kind)),
    html("dd", {}, meaning),
  ]);
  return html(
    "section",
    {},
    html("h2", {}, "Properties"),
    html("dl", {}, ...terms),
    ...assumptions.map((text) => html("p", { class: "hint" }, `Assumes: ${text}`)),
  );
}
