//! Which request gets which answer.

use serde::de::DeserializeOwned;
use serde_json::json;

use super::failure::{Code, Failure};
use super::http::{Request, Response, UPLOAD};
use super::run::Address;
use super::{Explorer, assets, compare, listing, play};
use crate::input::{Source, reworded};
use crate::trace::{TRACE_FILE, Trace};

pub(super) fn answer(explorer: &Explorer, request: &Request) -> Result<Response, Failure> {
    let Request { method, path, body } = request;
    let branch = || parse::<Address>(body)?.look_up(explorer);
    let missing = || Failure::new(Code::NotFound, format!("there is no route {method} {path}"));
    let job = path.strip_prefix("/api/jobs/");
    let value = match (method.as_str(), path.as_str(), job) {
        ("GET", "/api/catalog", _) => listing::catalog(explorer).map_err(Failure::bad)?,
        ("GET", _, Some(id)) => explorer.jobs.show(id)?,
        ("GET", ..) => return assets::file(path).ok_or_else(missing),
        ("POST", "/api/jobs", _) => explorer.jobs.add(explorer, parse(body)?)?,
        ("POST", _, Some(rest)) => {
            explorer.jobs.cancel(rest.strip_suffix("/cancel").ok_or_else(missing)?)?
        }
        ("POST", UPLOAD, _) => {
            let loaded = Source::decode("the file", body, TRACE_FILE)
                .and_then(|source| Trace::load(&source, explorer.catalog));
            json!({"trace": explorer.shelf.put(loaded.map_err(Failure::bad)?.into())?})
        }
        ("POST", "/api/play", _) => play::play(explorer.catalog, &*branch()?.run()?)?,
        ("POST", "/api/enabled", _) => play::enabled(&branch()?)?,
        ("POST", "/api/compare", _) => compare::compare(explorer, parse(body)?)?,
        ("POST", "/api/save", _) => {
            let run = branch()?.run()?;
            run.confirm()?;
            return Ok(Response::new("application/json", run.trace.text()?.into_bytes()));
        }
        _ => return Err(missing()),
    };
    Ok(Response::json(&value))
}

fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, Failure> {
    serde_json::from_slice(body).map_err(|error| {
        Failure::bad(format!("cannot read the request: {}", reworded(&error.to_string())))
    })
}
