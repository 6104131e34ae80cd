//! Starts the binary, and proves that it leaves no process behind.

use std::io::Read;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, poll};
use rustix::process::Pid;
use serde_json::Value;

/// Far longer than anything takes on a loaded machine.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// A running `comity`, in a process group of its own. Dropping it kills it.
pub struct Comity(Child);

pub struct Ended {
    pub status: ExitStatus,
    pub stdout: String,
    pub stderr: String,
}

/// Runs `comity` with `words` to its end, at which no process that it started may be left.
pub fn comity(words: &str) -> Ended {
    Comity::start(words, None).end(Duration::ZERO)
}

pub fn logged(words: &str, folder: &Path) -> Ended {
    Comity::start(words, Some(folder)).end(Duration::ZERO)
}

pub fn lines(folder: &Path, node: usize) -> Vec<Value> {
    let text = std::fs::read_to_string(folder.join(format!("n{node}.jsonl"))).unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

pub fn verify(folder: &Path) -> Ended {
    comity(&format!("verify {} --json", folder.display()))
}

impl Comity {
    pub fn start(words: &str, log: Option<&Path>) -> Self {
        // A process forked during another's start would hold that one's pipes for a moment.
        static STARTING: Mutex<()> = Mutex::new(());
        let mut command = Command::new(env!("CARGO_BIN_EXE_comity"));
        command.args(words.split_whitespace()).process_group(0);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        if let Some(log) = log {
            command.arg("--log").arg(log);
        }
        let _alone = STARTING.lock().unwrap();
        Self(command.spawn().unwrap())
    }

    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.0)
    }

    /// Waits for it to end, and then at most `grace` for its nodes.
    pub fn end(mut self, grace: Duration) -> Ended {
        let (mut stdout, mut stderr) = (String::new(), String::new());
        self.0.stdout.take().unwrap().read_to_string(&mut stdout).unwrap();
        let status = self.0.wait().unwrap();
        // Every node inherits standard error, so the pipe hangs up only once the last has gone.
        let mut pipe = self.0.stderr.take().unwrap();
        let hung_up = within(grace, || {
            let mut source = [PollFd::new(&pipe, PollFlags::IN)];
            poll(&mut source, Some(&Duration::ZERO.try_into().unwrap())).unwrap();
            source[0].revents().contains(PollFlags::HUP)
        });
        assert!(hung_up, "a node outlived its supervisor");
        pipe.read_to_string(&mut stderr).unwrap();
        Ended { status, stdout, stderr }
    }
}

impl Drop for Comity {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

impl Ended {
    /// Standard output, given that the exit status is `code`.
    #[track_caller]
    pub fn text(&self, code: i32) -> &str {
        assert_eq!(self.status.code(), Some(code), "{}\n{}", self.stdout, self.stderr);
        &self.stdout
    }

    #[track_caller]
    pub fn json(&self, code: i32) -> Value {
        serde_json::from_str(self.text(code)).unwrap()
    }
}

/// Whether `condition` comes true before `patience` runs out.
pub fn within(patience: Duration, mut condition: impl FnMut() -> bool) -> bool {
    let deadline = Instant::now() + patience;
    while !condition() {
        if Instant::now() >= deadline {
            return false;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    true
}
