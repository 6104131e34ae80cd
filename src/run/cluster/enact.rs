//! Drives real node processes through a trace.
//!
//! The supervisor plays the network. It keeps each datagram that a node sends, and passes those
//! very bytes on when the trace delivers the message. After every step, the node's state and sends
//! must be the model's, so the nodes break whatever property the model's run breaks.

use std::collections::{HashMap, VecDeque};
use std::io::Write;
use std::net::{Ipv4Addr, UdpSocket};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags};
use serde::Serialize;
use serde_json::{Value, to_value};

use super::MAX_NODES;
use super::control::{Cue, Launch, Notice, Role};
use super::process::Process;
use super::puppet::MAX_DATAGRAM;
use crate::catalog::Instance;
use crate::run::audit::same_json;
use crate::run::log::{self, Header, Record};
use crate::run::{RunError, sleep_on};
use crate::trace::{Frame, Playback, Step, Trace};

/// How often a trace's loop is taken.
const LAPS: usize = 3;

/// The longest wait for a node to take one step.
const PATIENCE: Duration = Duration::from_secs(30);

/// What the real nodes did.
#[derive(Debug, Default, Serialize)]
pub(crate) struct Enactment {
    /// Whether they took every step just as the model does.
    pub ok: bool,
    pub problem: Option<String>,
    pub steps: usize,
    /// How often they were to take the loop; 0 without one.
    pub laps: usize,
    /// The id of each process, in the order started.
    pub pids: Vec<u32>,
    pub kills: usize,
    /// The datagrams that nodes sent, and those that they received.
    pub sent: usize,
    pub received: usize,
    /// The last state that each node reported, or null if it is down.
    pub states: Vec<Value>,
}

#[derive(Debug, thiserror::Error)]
enum Hitch {
    #[error("{0}")]
    Differs(String),
    #[error(transparent)]
    Failed(#[from] RunError),
}

/// Takes real nodes through `trace`, which must be sound. No process outlives the call.
pub(crate) fn enact(instance: &Instance, trace: &Trace) -> Result<Enactment, RunError> {
    let nodes = instance.outline.nodes.len();
    if nodes > MAX_NODES {
        return Err(super::too_many(nodes));
    }
    let steps = instance.model.unroll(trace, LAPS).map_err(RunError::Unsupported)?;
    let unrolled = Trace { steps, property: None, loop_start: None, ..trace.clone() };
    let script = instance.model.play(&unrolled)?;
    let mut stage = Stage::new(instance, &script)?;
    stage.report.laps = if trace.loop_start.is_some() { LAPS } else { 0 };
    let problem = match stage.perform() {
        Ok(()) => None,
        Err(Hitch::Differs(why)) => Some(format!("after {} steps, {why}", stage.report.steps)),
        Err(Hitch::Failed(error)) => return Err(error),
    };
    Ok(Enactment { ok: problem.is_none(), problem, ..stage.report })
}

struct Stage<'a> {
    script: &'a Playback,
    relay: UdpSocket,
    cast: Vec<Player>,
    /// What each message of the script was on the wire.
    datagrams: HashMap<usize, Vec<u8>>,
    report: Enactment,
}

struct Player {
    launch: Launch,
    process: Option<Process>,
    records: VecDeque<Record>,
    /// The state that the model has it in.
    expected: Value,
}

impl<'a> Stage<'a> {
    fn new(instance: &Instance, script: &'a Playback) -> Result<Self, RunError> {
        let listen = || {
            let relay = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
            relay.set_read_timeout(Some(PATIENCE))?;
            // Room for a broadcast. A system may grant less.
            _ = socket2::SockRef::from(&relay).set_recv_buffer_size(1 << 22);
            Ok((relay.local_addr()?, relay))
        };
        let (address, relay) = listen().map_err(RunError::io("listen on loopback"))?;
        let player = |(node, name): (usize, &String)| {
            let (name, settings) = (name.clone(), instance.settings.clone());
            let header = Header { format: log::FORMAT, run: 0, node, name, seed: 0, settings };
            let role = Role::Puppet { relay: address };
            let launch = Launch { header, crashes: 0, saved: None, role };
            let expected = script.start[node].state.clone();
            Player { launch, process: None, records: VecDeque::new(), expected }
        };
        let cast: Vec<_> = script.nodes.iter().enumerate().map(player).collect();
        let report = Enactment { states: vec![Value::Null; cast.len()], ..Enactment::default() };
        Ok(Self { script, relay, cast, datagrams: HashMap::new(), report })
    }

    fn perform(&mut self) -> Result<(), Hitch> {
        let script = self.script;
        for node in 0..self.cast.len() {
            self.spawn(node)?;
            let initial = script.messages.iter().take_while(|message| message.sent_by.is_none());
            let own = initial.enumerate().filter(|(_, message)| message.from == node);
            self.watch(node, None, own.map(|(index, _)| index).collect())?;
        }
        for frame in &script.frames {
            self.step(frame)?;
            self.report.steps += 1;
        }
        Ok(())
    }

    fn step(&mut self, frame: &Frame) -> Result<(), Hitch> {
        let node = frame.node;
        match &frame.step {
            // The relay just never passes the datagram on.
            _ if frame.lost => return Ok(()),
            Step::Crash { .. } => {
                self.process(node).kill().map_err(RunError::io("kill a node"))?;
                self.cast[node].process = None;
                self.cast[node].launch.crashes += 1;
                self.report.states[node] = Value::Null;
                self.report.kills += 1;
                return Ok(());
            }
            Step::Recover { .. } => self.spawn(node)?,
            Step::Deliver { .. } => {
                let address = self.process(node).address.expect("it has started");
                let datagram = &self.datagrams[&frame.message.expect("a delivery has a message")];
                self.relay.send_to(datagram, address).map_err(RunError::io("send a datagram"))?;
                self.process(node).tell(&Cue::Receive);
                self.report.received += 1;
            }
            step => self.process(node).tell(&Cue::Take(step.clone())),
        }
        if let Some(after) = &frame.after {
            self.cast[node].expected = after.state.clone();
        }
        self.watch(node, Some(&frame.step), frame.sent.clone())
    }

    fn spawn(&mut self, node: usize) -> Result<(), RunError> {
        let player = &mut self.cast[node];
        self.report.pids.push(player.process.insert(Process::spawn(&player.launch)?).pid());
        Ok(())
    }

    fn process(&mut self, node: usize) -> &mut Process {
        self.cast[node].process.as_mut().expect("the model has the node up")
    }

    /// Waits for `node` to take `step` and to send the script's messages `due`, and nothing else.
    fn watch(
        &mut self,
        node: usize,
        step: Option<&Step>,
        mut due: Vec<usize>,
    ) -> Result<(), Hitch> {
        let Record { event, state, sent, saved, .. } = self.record(node)?;
        let (script, player) = (self.script, &mut self.cast[node]);
        let differs = |what: String| Err(Hitch::Differs(format!("{} {what}", script.nodes[node])));
        player.launch.saved = saved.or(player.launch.saved.take());
        self.report.states[node] = state.clone();
        let [taken, step] = [event.as_ref(), step].map(|step| to_value(step).unwrap_or_default());
        if !same_json(&taken, &step) {
            return differs(format!("took the step {taken}, not {step}"));
        }
        if !same_json(&state, &player.expected) {
            return differs(format!("is in the state {state}, not {}", player.expected));
        }
        for sent in sent {
            let is_it = |&index: &usize| {
                let message = &script.messages[index];
                message.to == sent.to && same_json(&message.message, &sent.message)
            };
            let Some(place) = due.iter().position(is_it) else {
                return differs(format!("sent {}, which the model does not", sent.message));
            };
            let datagram = self.collect(node)?;
            self.datagrams.insert(due.remove(place), datagram);
        }
        match due.first() {
            Some(&index) => differs(format!("did not send {}", script.messages[index].message)),
            None => Ok(()),
        }
    }

    /// The next datagram from `node`.
    fn collect(&mut self, node: usize) -> Result<Vec<u8>, RunError> {
        let mut buffer = vec![0; MAX_DATAGRAM];
        loop {
            let received = self.relay.recv_from(&mut buffer);
            let (length, from) = received.map_err(RunError::io("receive a node's datagram"))?;
            if Some(from) == self.process(node).address {
                self.report.sent += 1;
                return Ok(buffer[..length].to_vec());
            }
        }
    }

    fn record(&mut self, node: usize) -> Result<Record, Hitch> {
        let name = &self.script.nodes[node];
        let Player { process, records, .. } = &mut self.cast[node];
        let process = process.as_mut().expect("the model has the node up");
        loop {
            if let Some(record) = records.pop_front() {
                return Ok(record);
            }
            let mut source = [PollFd::new(&process.output, PollFlags::IN)];
            sleep_on(&mut source, Some(PATIENCE))?;
            if source[0].revents().is_empty() {
                return Err(Hitch::Differs(format!("{name} did not answer in {PATIENCE:?}")));
            }
            let lines = process.read_lines().map_err(RunError::io("read from a node"))?;
            let lines = lines.ok_or_else(|| Hitch::Differs(format!("{name} ended unasked")))?;
            for line in lines.lines().filter(|line| !line.is_empty()) {
                if line.starts_with(Record::PREFIX) {
                    records.push_back(serde_json::from_str(line).map_err(RunError::from)?);
                } else if let Ok(Notice::Listening(address)) = serde_json::from_str(line) {
                    process.address = Some(address);
                } else {
                    _ = writeln!(std::io::stderr(), "{name}: {line}");
                }
            }
        }
    }
}
