//! Searches that the page has asked for. One runs at a time, since each takes every core.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use serde::Deserialize;
use serde_json::{Value, json};

use super::failure::{Code, Failure, guarded};
use super::form::{self, Form};
use super::shelf::Shelf;
use super::{Explorer, listing};
use crate::check::{Limit, Options, Progress, Verdict};
use crate::suite::{Check, Status};

const MOST_WAITING: usize = 256;
/// Beyond this many jobs, the oldest that have ended are forgotten.
const MOST_KEPT: usize = 2048;
const DEFAULT_SECONDS: f64 = 60.0;
const DEFAULT_MEGABYTES: u64 = 2048;

/// What to search, and within what limits.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a job")]
pub(super) struct Order {
    check: Option<String>,
    settings: Option<Form>,
    #[serde(default)]
    properties: Vec<String>,
    #[serde(default)]
    safety: bool,
    max_states: Option<usize>,
    max_seconds: Option<f64>,
    max_megabytes: Option<u64>,
}

#[derive(Default)]
pub(super) struct Jobs {
    /// By id, which is also their order.
    all: Mutex<BTreeMap<u64, Job>>,
    added: Condvar,
}

struct Job {
    task: Arc<Task>,
    state: State,
}

struct Task {
    /// The id of `check`, if it is one of the listed ones.
    listed: Option<String>,
    check: Check,
    options: Options,
    cancel: Arc<AtomicBool>,
    progress: Arc<Mutex<Progress>>,
}

enum State {
    Queued,
    Running(Instant),
    Ended(Duration, Result<Value, String>),
}

fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().expect("no model runs under this lock")
}

impl Order {
    fn task(self, explorer: &Explorer) -> Result<Task, Failure> {
        let check = match (&self.check, self.settings) {
            (Some(id), None) if self.properties.is_empty() && !self.safety => {
                let missing = || Failure::new(Code::NotFound, "there is no such check; reload");
                listing::check(explorer, id).ok_or_else(missing)?.clone()
            }
            (None, Some(form)) => {
                let mut check = Check::of(form.instance(explorer.catalog)?);
                for name in &self.properties {
                    check.instance.outline.property(name).map_err(Failure::bad)?;
                }
                check.narrow(&self.properties, self.safety);
                check
            }
            _ => return Err(Failure::bad("give a `check` as it is, or else `settings`")),
        };
        if check.properties.is_empty() {
            return Err(Failure::bad("this leaves no property to check"));
        }
        let timeout = Duration::try_from_secs_f64(self.max_seconds.unwrap_or(DEFAULT_SECONDS))
            .map_err(|why| Failure::bad(format!("`max_seconds`: {why}")))?;
        let cancel = Arc::<AtomicBool>::default();
        let progress = Arc::new(Mutex::new(Progress { states: 0, expanded: 0, depth: 0 }));
        let shared = progress.clone();
        let options = Options {
            properties: check.properties.iter().map(|property| property.name.clone()).collect(),
            max_states: self.max_states,
            max_memory: Some(
                self.max_megabytes.unwrap_or(DEFAULT_MEGABYTES).saturating_mul(1 << 20),
            ),
            timeout: Some(timeout),
            cancel: Some(cancel.clone()),
            progress: Some(Arc::new(move |now| *locked(&shared) = now)),
            ..Options::default()
        };
        Ok(Task { listed: self.check, check, options, cancel, progress })
    }
}

impl Jobs {
    pub fn add(&self, explorer: &Explorer, order: Order) -> Result<Value, Failure> {
        let job = Job { task: Arc::new(order.task(explorer)?), state: State::Queued };
        let mut all = locked(&self.all);
        if all.values().filter(|job| job.is_queued()).count() >= MOST_WAITING {
            let why = format!("{MOST_WAITING} checks are waiting already; wait, or cancel some");
            return Err(Failure::new(Code::TooManyRequests, why));
        }
        let id = all.last_key_value().map_or(1, |(last, _)| last + 1);
        if all.len() >= MOST_KEPT {
            all.extract_if(.., |_, job| matches!(job.state, State::Ended(..))).next();
        }
        self.added.notify_one();
        Ok(all.entry(id).or_insert(job).shown(id))
    }

    pub fn show(&self, id: &str) -> Result<Value, Failure> {
        self.with(id, |_| {})
    }

    pub fn cancel(&self, id: &str) -> Result<Value, Failure> {
        self.with(id, |job| {
            job.task.cancel.store(true, Relaxed);
            if job.is_queued() {
                job.state = State::Ended(Duration::ZERO, Ok(job.task.never_started()));
            }
        })
    }

    /// The last job that was asked for on a listed check.
    pub fn latest_of(&self, check: &str) -> Option<Value> {
        let all = locked(&self.all);
        let (&id, job) = all.iter().rfind(|(_, job)| job.task.listed.as_deref() == Some(check))?;
        Some(job.shown(id))
    }

    /// Runs jobs in order, as they come.
    pub fn work(&self, shelf: &Shelf) -> ! {
        let mut all = locked(&self.all);
        loop {
            let Some((&id, job)) = all.iter_mut().find(|(_, job)| job.is_queued()) else {
                all = self.added.wait(all).expect("no model runs under this lock");
                continue;
            };
            let (task, started) = (job.task.clone(), Instant::now());
            job.state = State::Running(started);
            drop(all);
            let result = guarded(|| task.search(shelf)).map_err(|failure| failure.why);
            all = locked(&self.all);
            all.insert(id, Job { task, state: State::Ended(started.elapsed(), result) });
        }
    }

    fn with(&self, id: &str, change: impl FnOnce(&mut Job)) -> Result<Value, Failure> {
        let mut all = locked(&self.all);
        let found = id.parse().ok().and_then(|id| Some((id, all.get_mut(&id)?)));
        let (id, job) =
            found.ok_or_else(|| Failure::new(Code::NotFound, "there is no such job"))?;
        change(job);
        Ok(job.shown(id))
    }
}

impl Job {
    fn is_queued(&self) -> bool {
        matches!(self.state, State::Queued)
    }

    fn shown(&self, id: u64) -> Value {
        let (state, elapsed, result, error) = match &self.state {
            State::Queued => ("queued", Duration::ZERO, None, None),
            State::Running(since) => ("running", since.elapsed(), None, None),
            State::Ended(elapsed, Ok(result)) => ("done", *elapsed, Some(result), None),
            State::Ended(elapsed, Err(error)) => ("failed", *elapsed, None, Some(error)),
        };
        let settings = &self.task.check.instance.settings;
        let Progress { states, depth, .. } = *locked(&self.task.progress);
        json!({
            "id": id.to_string(),
            "check": self.task.listed,
            "settings": form::filled(settings),
            "command": settings.to_string(),
            "state": state,
            "states": states,
            "depth": depth,
            "seconds": elapsed.as_secs_f64(),
            "error": error,
            "result": result,
        })
    }
}

impl Task {
    fn search(&self, shelf: &Shelf) -> Result<Value, Failure> {
        let Self { check, options, .. } = self;
        let report = check.instance.model.clone().check(options).map_err(Failure::bad)?;
        let (states, depth) = (report.states(), report.depth());
        *locked(&self.progress) = Progress { states, expanded: states, depth };
        let mut properties = Vec::new();
        for found in report.properties() {
            let trace = check.counterexample(found);
            let steps = trace.as_ref().map(|trace| trace.steps.len());
            let id = trace.map(|trace| shelf.put((trace, check.instance.clone()).into()));
            properties.push(json!({
                "name": found.name,
                "kind": found.kind,
                "verdict": found.verdict,
                "trace": id.transpose()?,
                "steps": steps,
            }));
        }
        let as_expected = match report.properties().iter().map(|found| check.status(found)).max() {
            Some(Status::Failed) => Some(false),
            Some(Status::Passed) if report.limit().is_none() => Some(true),
            _ => None,
        };
        let cancelled = report.limit() == Some(Limit::Time) && self.cancel.load(Relaxed);
        Ok(json!({
            "complete": report.is_complete(),
            "limit": if cancelled { json!("cancelled") } else { json!(report.limit()) },
            "as_expected": as_expected.filter(|_| self.listed.is_some()),
            "notes": if cancelled { &[] } else { report.notes() },
            "properties": properties,
        }))
    }

    fn never_started(&self) -> Value {
        let properties = self.check.properties.iter().map(|property| {
            let (name, kind, verdict) = (&property.name, property.kind, Verdict::Inconclusive);
            json!({"name": name, "kind": kind, "verdict": verdict, "trace": null, "steps": null})
        });
        json!({
            "complete": false,
            "limit": "cancelled",
            "as_expected": null,
            "notes": [],
            "properties": Value::from_iter(properties),
        })
    }
}
