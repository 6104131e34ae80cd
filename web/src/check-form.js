// The form that checks a protocol with settings of one's own.

import * as api from "./api.js";
import { messageOf } from "./chrome.js";
import { button, fill, html } from "./dom.js";
import {
  cancelButton,
  counterexampleLink,
  follow,
  isActive,
  progress,
  verdictChip,
} from "./jobs.js";
import { go, remember } from "./route.js";

/** @import { Job, Model, Settings } from "./types.js" */

const NETWORKS = ["fifo", "unordered", "duplicating"];

/** @type {(label: string, control: HTMLElement, help?: string | null) => HTMLElement} */
const field = (label, control, help) =>
  html("label", {}, html("span", {}, label), control, help && html("small", {}, help));

/** @type {(label: string, name: string, checked: boolean) => HTMLElement} */
const tick = (label, name, checked) =>
  html("label", { class: "tick" }, html("input", { type: "checkbox", name, checked }), label);

/** @type {(name: string, min: number, value?: number) => HTMLElement} */
const number = (name, min, value) => html("input", { type: "number", name, min, value });

/** @type {(name: string, options: string[], chosen: string) => HTMLSelectElement} */
const select = (name, options, chosen) =>
  html(
    "select",
    { name },
    ...options.map((value) => html("option", { value, selected: value === chosen }, value)),
  );

/** @type {(model: Model, settings: Settings) => HTMLElement[]} */
function fields({ variants, params }, settings) {
  const variant = select(
    "variant",
    variants.map(({ name }) => name),
    settings.variant,
  );
  const help = html("small", {});
  const explain = () => (help.textContent = variants[variant.selectedIndex]?.help ?? "");
  variant.addEventListener("change", explain);
  explain();
  const input = (/** @type {string} */ name) =>
    html("input", { name: `param:${name}`, value: settings.params[name], spellcheck: "false" });
  const row = (/** @type {HTMLElement[]} */ ...all) => html("div", { class: "fields" }, ...all);
  return [
    html("label", {}, html("span", {}, "Variant"), variant, help),
    ...params.map(({ name, help }) => field(name, input(name), help)),
    row(
      field("Network", select("network", NETWORKS, settings.network)),
      field("Crashes", number("crashes", 0, settings.crashes)),
    ),
    row(
      tick("Lossy", "lossy", settings.lossy),
      tick("Recovery", "recover", settings.recover),
      tick("Skip liveness", "safety", false),
    ),
    row(
      field("Most states", number("max_states", 1)),
      field("Most seconds", number("max_seconds", 1, 60)),
      field("Most MB", number("max_megabytes", 1, 2048)),
    ),
  ];
}

/** @type {(model: Model, form: HTMLFormElement) => {settings: Settings}} */
function order(model, form) {
  const data = new FormData(form);
  const text = (/** @type {string} */ name) => String(data.get(name)).trim();
  const limits = ["max_states", "max_seconds", "max_megabytes"].filter(text);
  const settings = {
    model: model.name,
    variant: text("variant"),
    params: Object.fromEntries(model.params.map(({ name }) => [name, text(`param:${name}`)])),
    network: text("network"),
    lossy: data.has("lossy"),
    crashes: Number(text("crashes")),
    recover: data.has("recover"),
  };
  const options = [
    ["safety", data.has("safety")],
    ...limits.map((name) => [name, Number(text(name))]),
  ];
  return { settings, ...Object.fromEntries(options) };
}

/** @param {Job} job */
function findings(job) {
  const rows = (job.result?.properties ?? []).map((finding) =>
    html(
      "li",
      {},
      html("span", {}, finding.name),
      verdictChip(finding.verdict),
      counterexampleLink(finding),
    ),
  );
  return [
    html("p", { class: job.state === "failed" && "error" }, progress(job)),
    html("ul", {}, ...rows),
    ...(job.result?.notes ?? []).map((note) => html("p", { class: "hint" }, note)),
    html("code", {}, `comity check ${job.command}`),
  ];
}

/**
 * @param {Model} model
 * @param {Job | undefined} job The search to show at first, whose settings fill the form.
 * @param {AbortSignal} closed
 */
export function checkForm(model, job, closed) {
  const result = html("div", { class: "result", role: "status" });
  const start = html("button", { class: "primary" }, "Check");
  const cancel = cancelButton(() => job);
  const meter = html("progress", { hidden: true, "aria-label": "Searching" });

  /** @param {boolean} busy */
  function setBusy(busy) {
    start.disabled = busy;
    cancel.hidden = meter.hidden = !busy;
  }

  /** @param {Job} latest */
  function show(latest) {
    job = latest;
    setBusy(isActive(job));
    fill(result, findings(job));
  }

  /** @param {unknown} error */
  function fail(error) {
    setBusy(false);
    fill(result, [html("p", { class: "error" }, messageOf(error))]);
  }

  async function check() {
    start.disabled = true;
    const started = await api.startJob(order(model, form));
    if (closed.aborted) return;
    remember({ model: model.name, job: started.id });
    await follow(started, show, closed);
    result.scrollIntoView({ block: "nearest" });
  }

  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    check().catch(fail);
  };
  const walk = button("Step by hand", () => go({ run: { settings: order(model, form).settings } }));
  const form = html(
    "form",
    { submit },
    html("h2", {}, "Run a check"),
    ...fields(model, job?.settings ?? model.settings),
    html("div", { class: "actions" }, start, cancel, walk),
    meter,
    result,
  );
  if (job) follow(job, show, closed).catch(fail);
  return form;
}
