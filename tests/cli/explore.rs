//! `explore --stock`.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Stdio};
use std::time::Duration;

use crate::sandbox::{Sandbox, UNSAFE};

struct Explorer {
    child: Child,
    url: String,
}

impl Explorer {
    fn start(sandbox: &Sandbox, args: &str) -> Self {
        let mut command = sandbox.command(&format!("explore --stock {args}"));
        let child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut explorer = Self { child, url: String::new() };
        BufReader::new(explorer.child.stdout.as_mut().unwrap())
            .read_line(&mut explorer.url)
            .unwrap();
        explorer
    }

    fn get(&self, path: &str) -> String {
        assert!(self.url.starts_with("http://127.0.0.1:"), "{}", self.url);
        let mut stream = TcpStream::connect(self.url.split('/').nth(2).unwrap()).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        write!(stream, "GET {path} HTTP/1.0\r\n\r\n").unwrap();
        let mut response = String::new();
        stream.read_to_string(&mut response).unwrap();
        response
    }
}

impl Drop for Explorer {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

#[test]
fn the_url_answers_as_soon_as_it_is_printed() {
    let explorer = Explorer::start(&Sandbox::new(), "ricart-agrawala -p nodes=2");
    assert!(explorer.get("/").contains("<html"));
    assert!(explorer.get("/.status").contains("mutual-exclusion"));
}

#[test]
fn a_trace_opens_at_its_last_step() {
    let sandbox = Sandbox::new();
    sandbox.write("t.json", sandbox.trace(UNSAFE, "mutual-exclusion"));
    let explorer = Explorer::start(&sandbox, "t.json");
    let (_, path) = explorer.url.trim().split_once("#/steps").unwrap();
    let (before, last) = path.rsplit_once('/').unwrap();
    let response = explorer.get(&format!("/.states{before}"));
    let (_, body) = response.split_once("\r\n\r\n").unwrap();
    let offered: serde_json::Value = serde_json::from_str(body).unwrap();
    let state = offered[last.parse::<usize>().unwrap()]["state"].as_str().unwrap();
    assert_eq!(state.matches("Holding").count(), 2, "{state}");
}

#[test]
fn a_busy_port_is_an_error_and_no_panic() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port();
    let ran = Sandbox::new().run(&format!("explore bully --stock --port {port}"));
    ran.refuses(&format!("cannot listen on port {port}"));
}
