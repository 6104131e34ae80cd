//! An explorer of the test's own, in an empty folder.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

/// Two nodes that both enter, and two that both wait for ever.
pub const UNSAFE: &str = include_str!("../../traces/ricart-agrawala-no-tie-break.json");
pub const STUCK: &str = include_str!("../../traces/ricart-agrawala-defer-ties.json");
pub const LASSO: &str = include_str!("../../traces/capture-pessimistic-published-livelock.json");

const PATIENCE: Duration = Duration::from_secs(120);

pub struct Server {
    child: Child,
    /// Its address, as a `Host` header has it.
    pub host: String,
    pub folder: TempDir,
}

#[derive(Debug)]
pub struct Reply {
    pub code: u16,
    pub head: String,
    pub body: String,
}

/// `comity` with `args`, split at spaces.
pub fn comity(folder: &Path, args: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_comity"));
    command.args(args.split_whitespace()).current_dir(folder);
    command
}

pub fn folder_with(files: &[(&str, &str)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    folder
}

pub fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}

impl Server {
    pub fn start(args: &str) -> Self {
        Self::within(folder_with(&[]), args)
    }

    /// With `trace` as its argument.
    pub fn showing(trace: &str) -> Self {
        Self::within(folder_with(&[("t.json", trace)]), "t.json")
    }

    pub fn within(folder: TempDir, args: &str) -> Self {
        let mut command = comity(folder.path(), &format!("explore {args}"));
        let child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let (mut server, mut url) = (Self { child, host: String::new(), folder }, String::new());
        BufReader::new(server.child.stdout.as_mut().unwrap()).read_line(&mut url).unwrap();
        assert!(url.starts_with("http://127.0.0.1:"), "{url:?}");
        server.host = url.split('/').nth(2).unwrap().to_owned();
        server
    }

    pub fn connect(&self) -> TcpStream {
        let stream = TcpStream::connect(&self.host).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream
    }

    pub fn raw(&self, request: impl AsRef<[u8]>) -> Reply {
        let mut stream = self.connect();
        stream.write_all(request.as_ref()).unwrap();
        Reply::read(stream)
    }

    pub fn send(&self, method: &str, path: &str, body: impl AsRef<[u8]>) -> Reply {
        let (host, length) = (&self.host, body.as_ref().len());
        let head = format!(
            "{method} {path} HTTP/1.1\r\nHost: {host}\r\nOrigin: http://{host}\r\n\
             Content-Length: {length}\r\n\r\n"
        );
        self.raw([head.as_bytes(), body.as_ref()].concat())
    }

    pub fn get(&self, route: &str) -> Value {
        self.send("GET", &format!("/api/{route}"), "").json()
    }

    pub fn post(&self, route: &str, body: &Value) -> Value {
        self.try_post(route, body).json()
    }

    pub fn try_post(&self, route: &str, body: &Value) -> Reply {
        self.send("POST", &format!("/api/{route}"), body.to_string())
    }

    /// The job as it is once `ready` accepts it.
    pub fn await_job(&self, job: &Value, ready: impl Fn(&Value) -> bool) -> Value {
        let started = Instant::now();
        loop {
            let now = self.get(&format!("jobs/{}", job["id"].as_str().unwrap()));
            if ready(&now) {
                return now;
            }
            assert!(started.elapsed() < PATIENCE && now["state"] != "failed", "{now}");
            std::thread::sleep(Duration::from_millis(20));
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

impl Reply {
    pub fn read(mut stream: TcpStream) -> Self {
        let mut text = String::new();
        stream.read_to_string(&mut text).unwrap();
        let (head, body) = text.split_once("\r\n\r\n").unwrap();
        Self { code: head[9..12].parse().unwrap(), head: head.to_owned(), body: body.to_owned() }
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        assert_eq!(self.code, 200, "{}", self.body);
        serde_json::from_str(&self.body).unwrap()
    }

    #[track_caller]
    pub fn refuses(&self, code: u16, cause: &str) {
        assert!(self.code == code && self.body.contains(cause), "{self:?}");
    }
}
