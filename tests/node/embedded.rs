//! Nodes inside the test's own process.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use comity::embed::{Builder, Cluster, Handle};
use comity::models::Service;
use comity::stateright::actor::{Actor, Id, Out};
use serde::Serialize;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use crate::harness::{PATIENCE, Site, eventually};

/// Passes numbers to node 1, and keeps a sum.
struct Relay;

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
enum Request {
    Pass(u64, usize),
    Add(u64),
    Panic,
}

#[derive(Clone, Debug, Default, Hash, PartialEq, Serialize)]
struct State {
    sum: u64,
    outcomes: Vec<u64>,
}

impl Actor for Relay {
    type Msg = (u64, String);
    type State = State;
    type Timer = ();
    type Storage = u64;
    type Random = ();

    fn on_start(&self, _: Id, saved: &Option<u64>, _: &mut Out<Self>) -> State {
        State { sum: saved.unwrap_or(0), outcomes: Vec::new() }
    }

    fn on_msg(&self, _: Id, state: &mut Cow<State>, _: Id, msg: Self::Msg, _: &mut Out<Self>) {
        state.to_mut().outcomes.push(msg.0);
    }
}

impl Service for Relay {
    type Request = Request;
    type Outcome = u64;

    fn on_request(&self, _: Id, state: &mut Cow<State>, request: &Request, out: &mut Out<Self>) {
        match *request {
            Request::Pass(number, padding) => out.send(1.into(), (number, " ".repeat(padding))),
            Request::Add(number) => {
                let state = state.to_mut();
                state.sum += number;
                state.outcomes.push(state.sum);
                out.save(state.sum);
            }
            Request::Panic => panic!("as asked"),
        }
    }

    fn take_outcomes(state: &mut State) -> Vec<u64> {
        std::mem::take(&mut state.outcomes)
    }
}

fn node(site: &Site, name: &str) -> Builder {
    Cluster::load(site.path("cluster.toml")).unwrap().node(name).unwrap()
}

fn start(builder: Builder) -> Handle<Relay> {
    builder.start("relay", Relay).unwrap()
}

/// A process that another test is starting briefly shares the port and the lock of a stopped node.
fn restart(builder: impl Fn() -> Builder) -> Handle<Relay> {
    let mut started = None;
    eventually(
        || "the port and the state to be free".into(),
        || {
            match builder().start("relay", Relay) {
                Ok(handle) => started = Some(handle),
                Err(error) => assert!(error.to_string().contains("in use"), "{error}"),
            }
            started.is_some()
        },
    );
    started.unwrap()
}

fn next(node: &Handle<Relay>) -> u64 {
    node.recv_timeout(PATIENCE).unwrap().expect("an outcome in time")
}

/// Submits until the node has refused for a while, and returns how many it took.
fn fill(node: &Handle<Relay>, request: impl Fn(u64) -> Request) -> u64 {
    let mut taken = 0;
    loop {
        assert!(taken < 500_000, "nothing pushes back");
        if !node.try_submit(request(taken)).unwrap() {
            std::thread::sleep(Duration::from_millis(1500));
            if !node.try_submit(request(taken)).unwrap() {
                return taken;
            }
        }
        taken += 1;
    }
}

#[test]
fn a_slow_reader_holds_its_peer_back_and_loses_nothing() {
    let site = Site::of(2);
    let (a, b) = (start(node(&site, "a")), start(node(&site, "b")));
    a.submit(Request::Pass(0, 0)).unwrap();
    assert_eq!(next(&b), 0);
    let taken = fill(&a, |number| Request::Pass(number, 1000));
    std::thread::scope(|scope| {
        scope.spawn(|| (taken..taken + 5000).for_each(|n| a.submit(Request::Pass(n, 0)).unwrap()));
        (0..taken + 5000).for_each(|number| assert_eq!(next(&b), number));
    });
    assert_eq!(b.recv_timeout(Duration::ZERO).unwrap(), None);
}

#[test]
fn stopping_delivers_the_last_requests() {
    let site = Site::of(2);
    let (a, b) = (start(node(&site, "a")), start(node(&site, "b")));
    a.submit(Request::Pass(0, 0)).unwrap();
    assert_eq!(next(&b), 0);
    (1..100).for_each(|number| a.submit(Request::Pass(number, 0)).unwrap());
    a.stop().unwrap();
    (1..100).for_each(|number| assert_eq!(next(&b), number));
}

#[test]
fn stopping_says_so_if_it_must_drop_requests() {
    let site = Site::of(2);
    let (a, b) = (start(node(&site, "a")), start(node(&site, "b")));
    a.submit(Request::Pass(0, 0)).unwrap();
    assert_eq!(next(&b), 0);
    fill(&a, |number| Request::Pass(number, 1000));
    assert!(a.stop().unwrap_err().to_string().contains("a peer is too far behind"));
}

#[test]
fn what_was_saved_comes_back_after_a_stop() {
    let site = Site::of(1);
    for sum in [7, 14] {
        let a = restart(|| node(&site, "a").state(site.path("state")));
        a.submit(Request::Add(7)).unwrap();
        assert_eq!(next(&a), sum);
    }
}

#[test]
fn a_save_that_fails_lets_no_outcome_out() {
    let site = Site::of(1);
    let a = start(node(&site, "a").state(site.path("state")));
    std::fs::remove_dir_all(site.path("state")).unwrap();
    a.submit(Request::Add(7)).unwrap();
    assert!(a.recv().unwrap_err().to_string().contains("cannot write"));
    assert!(a.stop().is_err());
}

#[test]
fn a_handler_that_panics_fails_every_call() {
    let site = Site::of(1);
    let a = start(node(&site, "a"));
    a.submit(Request::Panic).unwrap();
    assert_eq!(a.recv().unwrap_err().to_string(), "the node panicked: as asked");
    assert!(a.submit(Request::Add(1)).is_err() && a.stop().is_err());
}

#[test]
fn events_are_logged_only_if_asked() {
    struct Count(Arc<AtomicUsize>);

    impl<S: tracing::Subscriber> Layer<S> for Count {
        fn on_event(&self, event: &tracing::Event, _: Context<S>) {
            let is_ours = event.metadata().target() == "comity::events";
            self.0.fetch_add(is_ours.into(), Ordering::Relaxed);
        }
    }

    let (site, count) = (Site::of(1), Arc::new(AtomicUsize::new(0)));
    let subscriber = tracing_subscriber::registry().with(Count(Arc::clone(&count)));
    let _guard = tracing::subscriber::set_default(subscriber);
    for (asked, events) in [(false, 0), (true, 2)] {
        let a = restart(|| if asked { node(&site, "a").log_events() } else { node(&site, "a") });
        a.submit(Request::Add(1)).unwrap();
        a.stop().unwrap();
        assert_eq!(count.load(Ordering::Relaxed), events, "the start and the request");
    }
}
