//! All the nodes' processes, and the logs that flow from them into the audit.

use std::net::{SocketAddr, UdpSocket};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags};

use super::archive::Archive;
use super::control::{Launch, Notice, Order};
use super::process::Process;
use super::{Options, Stop};
use crate::catalog::Instance;
use crate::run::audit::Audit;
use crate::run::log::{self, Header, Record};
use crate::run::{RunError, sleep_on};

/// The longest sleep, and so the longest that a signal or the deadline goes unnoticed.
const TICK: Duration = Duration::from_millis(100);

/// The most reads of each node's output before what has been read is merged.
const READS: usize = 8;

pub(super) struct Fleet<'a> {
    pub audit: Box<dyn Audit + 'a>,
    pub archive: Option<Archive>,
    members: Vec<Member>,
    book: Vec<SocketAddr>,
    /// Killed nodes' ports, held so that no other program gets what is still sent there.
    graves: Vec<UdpSocket>,
    began: Instant,
    timeout: Duration,
    signal: &'a AtomicUsize,
    last_record: Instant,
}

struct Member {
    /// How to start it next.
    launch: Launch,
    process: Option<Process>,
    /// Whether its current process has logged its start.
    started: bool,
}

impl<'a> Fleet<'a> {
    /// Starts no process yet. Every wait ends once `signal` is not 0.
    pub fn new(
        instance: &'a Instance,
        options: &Options,
        signal: &'a AtomicUsize,
    ) -> Result<Self, RunError> {
        let (names, run) = (&instance.outline.nodes, log::timestamp());
        let member = |(node, name): (usize, &String)| {
            let (name, settings) = (name.clone(), instance.settings.clone());
            let header =
                Header { format: log::FORMAT, run, node, name, seed: options.seed, settings };
            let launch = Launch { header, crashes: 0, saved: None };
            Member { launch, process: None, started: false }
        };
        let archive = options.log.as_ref().map(|folder| Archive::create(folder, names));
        Ok(Self {
            audit: instance.model.audit(archive.is_some()),
            archive: archive.transpose()?,
            members: names.iter().enumerate().map(member).collect(),
            book: Vec::new(),
            graves: Vec::new(),
            began: Instant::now(),
            timeout: options.timeout,
            signal,
            last_record: Instant::now(),
        })
    }

    pub fn elapsed(&self) -> Duration {
        self.began.elapsed()
    }

    /// How long it is since any node logged an event.
    pub fn silence(&self) -> Duration {
        self.last_record.elapsed()
    }

    /// The nodes that have a process.
    pub fn live(&self) -> Vec<usize> {
        (0..self.members.len()).filter(|&node| self.members[node].process.is_some()).collect()
    }

    /// Starts every node. None acts before all are listening.
    pub fn launch(&mut self) -> Result<(), Stop> {
        let nodes = 0..self.members.len();
        for node in nodes.clone() {
            self.spawn(node)?;
        }
        self.book = nodes.clone().map(|node| self.address(node)).collect::<Result<_, _>>()?;
        self.resume();
        nodes.into_iter().try_for_each(|node| self.wait(node, |member| member.started))
    }

    /// Waits briefly for news, and audits it.
    pub fn follow(&mut self) -> Result<(), Stop> {
        let live = self.live();
        // Reading until no node has more gives one moment's view of them all, so that events which
        // causality leaves unordered are merged as they really happened.
        let mut patience = TICK;
        for _ in 0..READS {
            if !self.read(&live, patience)? {
                break;
            }
            patience = Duration::ZERO;
        }
        self.archive.as_mut().map_or(Ok(()), Archive::flush)?;
        Ok(self.audit.merge()?)
    }

    /// Stops every node between two events, and audits all that they have done.
    pub fn pause(&mut self) -> Result<(), Stop> {
        self.hold(&self.live())?;
        Ok(self.audit.merge_all()?)
    }

    pub fn resume(&mut self) {
        let order = Order::Run(self.book.clone());
        for process in self.members.iter_mut().filter_map(|member| member.process.as_mut()) {
            process.paused = false;
            process.tell(&order);
        }
    }

    /// Kills a live node between two events, as the model's crashes do. Returns its process id.
    pub fn kill(&mut self, node: usize) -> Result<u32, Stop> {
        self.hold(&[node])?;
        let member = &mut self.members[node];
        let mut process = member.process.take().expect("the node is live");
        process.kill().map_err(RunError::io("kill a node"))?;
        member.launch.crashes += 1;
        self.graves.extend(UdpSocket::bind(self.book[node]));
        let crash = serde_json::to_string(&Record::crash(node)).map_err(RunError::from)?;
        self.take_line(node, &crash)?;
        Ok(process.pid())
    }

    /// Starts a killed node again, on a new port. Returns its process id.
    pub fn restart(&mut self, node: usize) -> Result<u32, Stop> {
        let others = self.live();
        let pid = self.spawn(node)?;
        self.book[node] = self.address(node)?;
        // The pause divides what was sent to the old port, and is lost, from what will arrive.
        self.hold(&others)?;
        self.audit.merge_all()?;
        self.resume();
        self.wait(node, |member| member.started)?;
        self.audit.merge()?;
        Ok(pid)
    }

    /// Ends every process, and completes the logs with what they had written.
    pub fn dismiss(&mut self) -> Result<(), RunError> {
        let mut ended = Vec::new();
        for node in self.live() {
            let mut process = self.members[node].process.take().expect("the node is live");
            process.kill().map_err(RunError::io("stop a node"))?;
            ended.push((node, process));
        }
        for (node, mut process) in ended {
            while let Ok(Some(lines)) = process.read_lines() {
                lines.lines().try_for_each(|line| self.take_line(node, line))?;
            }
        }
        self.archive.as_mut().map_or(Ok(()), Archive::flush)
    }

    fn spawn(&mut self, node: usize) -> Result<u32, RunError> {
        let member = &mut self.members[node];
        member.started = false;
        Ok(member.process.insert(Process::spawn(&member.launch)?).pid())
    }

    fn address(&mut self, node: usize) -> Result<SocketAddr, Stop> {
        let address = |member: &Member| member.process.as_ref()?.address;
        self.wait(node, |member| address(member).is_some())?;
        Ok(address(&self.members[node]).expect("it has been waited for"))
    }

    fn hold(&mut self, nodes: &[usize]) -> Result<(), Stop> {
        for &node in nodes {
            self.members[node].process.as_mut().expect("the node is live").tell(&Order::Pause);
        }
        let is_paused = |member: &Member| member.process.as_ref().is_some_and(|it| it.paused);
        nodes.iter().try_for_each(|&node| self.wait(node, is_paused))
    }

    /// Reads from `node`, and no other, until it is `ready`.
    fn wait(&mut self, node: usize, ready: impl Fn(&Member) -> bool) -> Result<(), Stop> {
        while !ready(&self.members[node]) {
            self.read(&[node], TICK)?;
        }
        Ok(())
    }

    /// Reads once from each of the live `nodes` that has output, and says whether any had.
    fn read(&mut self, nodes: &[usize], patience: Duration) -> Result<bool, Stop> {
        match self.signal.load(Ordering::Relaxed) {
            0 if self.elapsed() >= self.timeout => return Err(Stop::TimedOut),
            0 => {}
            _ => return Err(Stop::Interrupted),
        }
        let processes = nodes.iter().filter_map(|&node| self.members[node].process.as_ref());
        let mut sources: Vec<_> =
            processes.map(|process| PollFd::new(&process.output, PollFlags::IN)).collect();
        sleep_on(&mut sources, Some(patience))?;
        let ready = nodes.iter().zip(sources).filter(|(_, source)| !source.revents().is_empty());
        let ready: Vec<usize> = ready.map(|(&node, _)| node).collect();
        for &node in &ready {
            let Member { process, launch, .. } = &mut self.members[node];
            let process = process.as_mut().expect("the node is live");
            let Some(lines) = process.read_lines().map_err(RunError::io("read from a node"))?
            else {
                let status = process.kill().map_err(RunError::io("wait for a node"))?;
                return Err(Stop::NodeDied { node: launch.header.name.clone(), status });
            };
            lines.lines().try_for_each(|line| self.take_line(node, line))?;
        }
        Ok(!ready.is_empty())
    }

    fn take_line(&mut self, node: usize, line: &str) -> Result<(), RunError> {
        let member = &mut self.members[node];
        let belongs_in_log = if line.starts_with(Record::PREFIX) {
            let mut record: Record = serde_json::from_str(line)?;
            member.launch.saved = record.saved.take().or(member.launch.saved.take());
            member.started = true;
            self.last_record = Instant::now();
            self.audit.push(node, record);
            true
        } else if line.starts_with(Header::PREFIX) {
            member.launch.crashes == 0
        } else {
            match (serde_json::from_str(line), &mut member.process) {
                (Ok(Notice::Listening(address)), Some(process)) => process.address = Some(address),
                (Ok(Notice::Paused), Some(process)) => process.paused = true,
                (Err(_), _) if !line.is_empty() => {
                    eprintln!("{}: {line}", member.launch.header.name)
                }
                _ => {}
            }
            false
        };
        match &mut self.archive {
            Some(archive) if belongs_in_log => archive.append(node, line),
            _ => Ok(()),
        }
    }
}
