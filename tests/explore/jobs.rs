//! Checks, and the searches that confirm them.

use serde_json::{Value, json};

use crate::server::{Server, folder_with, items};

/// The second expects what is not so.
const CHECKS: &str = r#"model = "ricart-agrawala"

[[check]]
name = "true"
variant = "no-tie-break"
params = { nodes = 2 }
properties = ["mutual-exclusion"]
violates = ["mutual-exclusion"]

[[check]]
name = "false"
variant = "no-tie-break"
params = { nodes = 2 }
properties = ["mutual-exclusion"]
"#;

fn endless() -> Value {
    let params = json!({"nodes": "8", "rounds": "9"});
    json!({"settings": {"model": "ricart-agrawala", "params": params}, "max_seconds": 600})
}

fn is_done(job: &Value) -> bool {
    job["state"] == "done"
}

fn cancel(server: &Server, job: &Value) -> Value {
    server.post(&format!("jobs/{}/cancel", job["id"].as_str().unwrap()), &Value::Null)
}

#[track_caller]
fn assert_inconclusive(job: &Value, limit: &str) {
    assert_eq!(job["result"]["limit"], limit, "{job}");
    assert_eq!(job["result"]["complete"], false);
    let properties = items(&job["result"]["properties"]).iter();
    let mut claims = properties.filter(|it| it["kind"] != "reachability").peekable();
    assert!(claims.peek().is_some() && claims.all(|it| it["verdict"] == "inconclusive"), "{job}");
}

#[test]
fn a_check_has_a_verdict_only_once_it_has_run() {
    let server = Server::within(folder_with(&[("checks/a.toml", CHECKS)]), "");
    let listed = |index: usize| {
        let catalog = server.get("catalog");
        assert_eq!(catalog["checks_from"], "checks");
        let mut models = items(&catalog["models"]).iter();
        models.find(|it| it["name"] == "ricart-agrawala").unwrap()["checks"][index].clone()
    };
    for (index, expected, as_expected) in [(0, "violated", true), (1, "holds", false)] {
        let check = listed(index);
        assert_eq!(check["properties"][0]["expected"], expected);
        assert_eq!(check["job"], Value::Null);
        server.await_job(&server.post("jobs", &json!({"check": check["id"]})), is_done);
        let result = &listed(index)["job"]["result"];
        assert_eq!(result["as_expected"], as_expected);
        assert_eq!(result["properties"][0]["verdict"], "violated");
        let play = server.post("play", &json!({"trace": result["properties"][0]["trace"]}));
        assert_eq!(play["ending"]["lines"][0], "mutual-exclusion is violated.");
    }
}

#[test]
fn a_cancelled_search_is_inconclusive_whether_it_ran_or_waited() {
    let server = Server::start("");
    let [running, waiting] = [(); 2].map(|()| server.post("jobs", &endless()));
    server.await_job(&running, |job| job["states"] != 0);
    server.await_job(&waiting, |job| job["state"] == "queued");
    assert_inconclusive(&cancel(&server, &waiting), "cancelled");
    cancel(&server, &running);
    assert_inconclusive(&server.await_job(&running, is_done), "cancelled");
}

#[test]
fn each_limit_stops_a_search() {
    let server = Server::start("");
    for (key, most, limit) in
        [("max_states", 100, "states"), ("max_seconds", 0, "time"), ("max_megabytes", 1, "memory")]
    {
        let mut order = endless();
        order[key] = most.into();
        assert_inconclusive(&server.await_job(&server.post("jobs", &order), is_done), limit);
    }
}

#[test]
fn only_so_many_searches_may_wait() {
    let server = Server::start("");
    server.await_job(&server.post("jobs", &endless()), |job| job["state"] == "running");
    let waiting: Vec<_> = (0..256).map(|_| server.post("jobs", &endless())).collect();
    server.try_post("jobs", &endless()).refuses(429, "waiting already");
    cancel(&server, &waiting[0]);
    assert_eq!(server.post("jobs", &endless())["state"], "queued");
}
