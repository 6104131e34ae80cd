//! What the server refuses, and that it goes on afterwards.

use std::io::Write;
use std::net::TcpListener;

use serde_json::json;

use crate::server::{Reply, Server, UNSAFE, comity, folder_with};

#[test]
fn only_its_own_page_is_answered() {
    let server = Server::start("");
    let ask = |headers: &str| server.raw(format!("GET /api/catalog HTTP/1.1\r\n{headers}\r\n"));
    for host in ["site.example", "localhost.example:80", "127.0.0.1:80.example", ""] {
        ask(&format!("Host: {host}\r\n")).refuses(403, "only as 127.0.0.1 or localhost");
    }
    ask("").refuses(403, "only as 127.0.0.1 or localhost");
    ask("Host: localhost\r\nHost: site.example\r\n").refuses(400, "given twice");
    for origin in ["http://site.example", "null", "http://localhost:9", "https://localhost:8"] {
        ask(&format!("Host: localhost:8\r\nOrigin: {origin}\r\n")).refuses(403, "its own page");
    }
    let tunnelled = ask("host: localhost:8\r\norigin: http://localhost:8\r\n");
    assert_eq!(tunnelled.code, 200);
    assert!(tunnelled.head.contains("Policy: default-src 'none'; script-src 'self';"));
}

#[test]
fn a_request_that_is_too_large_or_not_http_is_refused_unread() {
    let server = Server::start("");
    let post = |path: &str, header: &str| {
        server.raw(format!("POST /api/{path} HTTP/1.1\r\nHost: localhost\r\n{header}\r\n\r\n"))
    };
    post("play", "Content-Length: 8388609").refuses(413, "the limit is 8.0 MiB");
    post("traces", "Content-Length: 67108865").refuses(413, "the limit is 64.0 MiB");
    post("traces", &format!("Content-Length: {}", u64::MAX)).refuses(413, "the limit");
    post("play", "Content-Length: -1").refuses(400, "not a number");
    post("play", "Transfer-Encoding: chunked").refuses(411, "Content-Length");
    post("play", &format!("Cookie: {}", "a".repeat(70_000))).refuses(431, "headers exceed");
    server.raw(b"\x16\x03\x01\r\n\r\n").refuses(400, "not HTTP");
    server.get("catalog");
}

#[test]
fn a_stalled_client_holds_up_no_other_and_is_sent_away() {
    let server = Server::start("");
    let mut stalled = server.connect();
    stalled.write_all(b"GET / HTTP/1.1\r\nHo").unwrap();
    let mut slow = server.connect();
    let body = json!({"settings": {"model": "bully"}}).to_string();
    let length = body.len();
    write!(slow, "POST /api/play HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n\r\n")
        .unwrap();
    server.get("catalog");
    slow.write_all(body.as_bytes()).unwrap();
    assert_eq!(Reply::read(slow).json()["settings"]["model"], "bully");
    Reply::read(stalled).refuses(408, "in time");
}

#[test]
fn no_request_reaches_a_file() {
    let server = Server::within(folder_with(&[("t.json", UNSAFE), ("own.js", "")]), "");
    let absolute = server.folder.path().join("t.json").display().to_string();
    for path in ["/t.json", "/own.js", "/src/../own.js", "/package.json", &format!("/{absolute}")] {
        server.send("GET", path, "").refuses(404, "no route");
    }
    for id in ["t.json", &absolute, "given"] {
        server.try_post("play", &json!({"trace": id})).refuses(404, "does not have this trace");
    }
}

#[test]
fn a_bad_request_is_told_its_cause() {
    let server = Server::showing(UNSAFE);
    let crash = json!({"kind": "crash", "node": 9}).to_string();
    let bully = |params| json!({"settings": {"model": "bully", "params": params}});
    for (route, body, cause) in [
        ("play", json!({}), "either `trace` or `settings`"),
        ("play", json!({"trace": "given", "keep": 99}), "cannot keep 99 steps"),
        ("play", json!({"trace": "given", "then": ["0"]}), "no event's id"),
        ("save", json!({"trace": "given", "keep": 0, "then": [crash]}), "step 1 cannot happen"),
        ("enabled", json!({"settings": {"model": "buly"}}), "did you mean `bully`"),
        ("compare", json!({"run": {"trace": "given"}, "variant": "x"}), "unknown variant"),
        ("jobs", bully(json!({"nodes": "[1,"})), "parameter `nodes`"),
        ("jobs", bully(json!({"node": "3"})), "did you mean `nodes`"),
        ("jobs", json!({"settings": {"model": "bully"}, "max_seconds": -1}), "max_seconds"),
        ("jobs", json!({"settings": {"model": "bully"}, "properties": ["x"]}), "unknown property"),
        ("traces", json!({"format": 99}), "newer"),
    ] {
        server.try_post(route, &body).refuses(400, cause);
    }
    server.send("POST", "/api/play", "[".repeat(100_000)).refuses(400, "cannot read the request");
}

#[test]
fn a_bad_command_line_is_told_its_cause() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let folder = folder_with(&[("t.json", UNSAFE)]);
    for (args, cause) in [
        (&*format!("--port {}", taken.local_addr().unwrap().port()), "cannot listen on port"),
        ("bully --export a.html", "needs a trace"),
        ("t.json --export t.json", "must end in .html"),
        ("--lossy", "go with a model's name"),
        (". --stock", "leave out --stock"),
    ] {
        let ran = comity(folder.path(), &format!("explore {args}")).output().unwrap();
        let said = String::from_utf8(ran.stderr).unwrap();
        assert!(ran.status.code() == Some(2) && said.contains(cause), "{args}: {said}");
    }
}
