// The shapes of the server's answers. Steps, messages and nodes count from 0, and "at N" is the
// state after N steps.

/**
 * @typedef {object} Settings
 * @property {string} model
 * @property {string} variant
 * @property {Record<string, string>} params Each value as TOML text; empty if unset.
 * @property {string} network
 * @property {boolean} lossy
 * @property {number} crashes
 * @property {boolean} recover
 */

/**
 * A trace or an instance's empty run, cut after `keep` steps and continued by the events `then`.
 * @typedef {{trace?: string, settings?: Settings, keep?: number, then?: string[]}} Run
 */

/** @typedef {{name: string, kind: string, meaning: string | null}} Property */
/** @typedef {{is: string, subjects: string[]}} Status */
/** @typedef {[(string | number)[], unknown, [number, number]?][]} Patch */
/** @typedef {{state: unknown, timers: string[], requests: string[], storage: unknown, up: boolean}} NodeState */
/** @typedef {{from: number, to: number, label: string, sent: number | null, gone: number | null}} Message */
/** @typedef {{nodes: NodeState[], picture: Picture | null, status: Status[]}} Moment */

/**
 * @typedef {object} Frame
 * @property {string} kind
 * @property {number} node
 * @property {string} label
 * @property {string} text
 * @property {string[]} [details]
 * @property {number} [message]
 * @property {boolean} [lost]
 * @property {number[]} [sent]
 * @property {Patch} [patch]
 * @property {Patch} [picture]
 * @property {[number, Status][]} [status]
 */

/**
 * @typedef {object} Play
 * @property {Settings} settings
 * @property {string} command
 * @property {string} summary
 * @property {string[]} nodes
 * @property {Property[]} properties
 * @property {string | null} property
 * @property {number | null} loop_start
 * @property {Moment} start
 * @property {Message[]} messages
 * @property {Frame[]} frames
 * @property {{kind: string, lines: string[], subject: string | null, at: number | null}} ending
 * @property {string} [file] The trace file, in an exported page.
 */

/** @typedef {{id: string, kind: string, text: string, fault: boolean, taken: boolean}} Choice */

/**
 * @typedef {object} Comparison
 * @property {string} trace
 * @property {string} variant
 * @property {number | null} parts_at
 * @property {boolean} at_start
 * @property {number | null} stops_at
 * @property {string[]} lines
 * @property {string[]} original
 * @property {string[]} repaired
 */

/** @typedef {{text: string, tone: string}} Badge */
/** @typedef {{actor: number | null, label: string | null, row: number, down: boolean, tone: string, badges: Badge[]}} Figure */
/** @typedef {{from: number, to: number, label: string, tone: string, dashed: boolean}} Edge */
/** @typedef {{title: string, columns: string[], rows: Badge[][]}} Table */

/**
 * @typedef {object} Picture
 * @property {string} layout
 * @property {Figure[]} nodes
 * @property {Edge[]} edges
 * @property {Table[]} tables
 * @property {Badge | null} caption
 * @property {string | null} legend
 */

/** @typedef {{name: string, kind: string, verdict: string, trace: string | null, steps: number | null}} Finding */
/** @typedef {{complete: boolean, limit: string | null, as_expected: boolean | null, notes: string[], properties: Finding[]}} Result */

/**
 * @typedef {object} Job
 * @property {string} id
 * @property {Settings} settings
 * @property {string} command
 * @property {string} state
 * @property {number} states
 * @property {number} depth
 * @property {number} seconds
 * @property {string | null} error
 * @property {Result | null} result
 */

/**
 * @typedef {object} Check
 * @property {string} id
 * @property {string} name
 * @property {Settings} settings
 * @property {{name: string, expected: string}[]} properties
 * @property {string | null} trace
 * @property {Job | null} job
 */

/**
 * @typedef {object} Model
 * @property {string} name
 * @property {string} summary
 * @property {Settings} settings
 * @property {{name: string, help: string | null}[]} params
 * @property {{name: string, help: string | null}[]} variants
 * @property {Property[]} properties
 * @property {string[]} assumptions
 * @property {Check[]} checks
 */

/** @typedef {{open: Run | null, models: Model[]}} Catalog */
/** @typedef {{x: number, y: number}} Point */

export {};
