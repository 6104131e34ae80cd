// The server's routes. Every failure is an Error whose message is fit to show.

/** @import { Catalog, Choice, Comparison, Job, Play, Run } from "./types.js" */

/**
 * @param {string} route
 * @param {object} [body] Sent as it is if a file, and otherwise as JSON.
 */
async function request(route, body) {
  const type = body instanceof Blob ? "application/octet-stream" : "application/json";
  const post = {
    method: "POST",
    headers: { "Content-Type": type },
    body: body instanceof Blob ? body : JSON.stringify(body),
  };
  const response = await fetch(`/api/${route}`, body ? post : {}).catch(() => {
    throw new Error("The server does not answer. Is `comity explore` still running?");
  });
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({}));
  throw new Error(refusal.error ?? `The server answered ${response.status}.`);
}

/** @type {(route: string, body?: object) => Promise<any>} */
const json = async (route, body) => (await request(route, body)).json();

/** @type {() => Promise<Catalog>} */
export const catalog = () => json("catalog");

/** @type {(run: Run) => Promise<Play>} */
export const play = (run) => json("play", run);

/** @type {(run: Run) => Promise<{events: Choice[]}>} */
export const enabled = (run) => json("enabled", run);

/** @type {(run: Run) => Promise<Comparison>} */
export const compare = (run) => json("compare", { run });

/**
 * The trace file stays text: parsing it would round its large integers.
 * @type {(run: Run) => Promise<string>}
 */
export const save = async (run) => (await request("save", run)).text();

/** @type {(file: File) => Promise<{trace: string}>} */
export const upload = (file) => json("traces", file);

/** @type {(order: object) => Promise<Job>} */
export const startJob = (order) => json("jobs", order);

/** @type {(id: string) => Promise<Job>} */
export const job = (id) => json(`jobs/${encodeURIComponent(id)}`);

/** @type {(id: string) => Promise<Job>} */
export const cancelJob = (id) => json(`jobs/${encodeURIComponent(id)}/cancel`, {});
