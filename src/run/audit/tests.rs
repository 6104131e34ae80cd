use std::borrow::Cow;

use comity_models::{Environment, NetworkKind, Spec};
use serde_json::json;
use stateright::actor::{Actor, Id, Out};

use super::*;
use crate::run::log::Sent;
use crate::system::System;

/// Node 0 starts by sending 1 and 2 to node 1. A node's state is the last number it got, and it
/// answers 2 with 3.
struct Relay;

impl Actor for Relay {
    type Msg = u8;
    type State = u8;
    type Timer = ();
    type Storage = ();
    type Random = ();

    fn on_start(&self, id: Id, _: &Option<()>, out: &mut Out<Self>) -> u8 {
        if id == Id::from(0) {
            out.send(Id::from(1), 1);
            out.send(Id::from(1), 2);
        }
        0
    }

    fn on_msg(&self, _: Id, state: &mut Cow<u8>, src: Id, msg: u8, out: &mut Out<Self>) {
        *state.to_mut() = msg;
        if msg == 2 {
            out.send(src, 3);
        }
    }
}

fn system(claims: fn(Spec<Relay>) -> Spec<Relay>) -> System<'static, Relay, (), ()> {
    System::stock(claims(Spec::new([Relay, Relay]))).on(Environment::reliable(NetworkKind::Fifo))
}

/// What a sound node logs when `message` reaches it.
fn got(to: usize, message: u8, time: u64) -> Record {
    let from = 1 - to;
    let event = Some(Step::Deliver { from, to, message: json!(message) });
    let sent = (message == 2).then(|| Sent { to: from, message: json!(3) });
    Record { time, event, state: json!(message), sent: sent.into_iter().collect(), saved: None }
}

/// The audit of a log of node 1.
fn audit_of<'s>(
    system: &'s System<'static, Relay, (), ()>,
    records: impl IntoIterator<Item = Record>,
) -> Auditor<'s, Relay, ()> {
    let mut audit = Auditor::new(system, false);
    (2..).zip(records).for_each(|(line, record)| audit.push(1, Entry::new(line, record)));
    audit
}

#[test]
fn a_delivery_waits_for_its_sending_whatever_the_clocks_say() {
    let system = system(|spec| spec);
    let mut audit = audit_of(&system, []);
    audit.push(0, Entry::new(2, got(0, 3, 5)));
    assert_eq!(audit.merge(), Ok(()));
    assert_eq!((audit.counts().events, audit.prospect()), (0, Prospect::Deliveries));

    audit.push(1, Entry::new(2, got(1, 1, 10)));
    audit.push(1, Entry::new(3, got(1, 2, 20)));
    assert_eq!(audit.merge_all(), Ok(()));
    assert_eq!((audit.counts().delivered, audit.prospect()), (3, Prospect::Nothing));
    assert!(audit.is_settled());
}

#[test]
fn a_record_that_the_model_cannot_make_is_named_by_its_line() {
    let system = system(|spec| spec);
    for (second, cause) in [
        (got(1, 1, 0), "whose next message is 2"),
        (got(1, 9, 0), "whose next message is 2"),
        (Record { state: json!(7), ..got(1, 2, 0) }, "the model's state is 2"),
        (Record { sent: Vec::new(), ..got(1, 2, 0) }, "the model sends"),
    ] {
        let finding =
            audit_of(&system, [got(1, 1, 0), second]).merge_all().unwrap_err().to_string();
        assert!(finding.starts_with("line 3 of n1's log") && finding.contains(cause), "{finding}");
    }
    let finding = audit_of(&system, [got(1, 2, 0)]).merge_all().unwrap_err().to_string();
    assert!(finding.contains("whose next message is 1"), "{finding}");
}

#[test]
fn safety_is_checked_in_the_first_state_and_in_states_that_pass_at_once() {
    let violated = |after| Err(Finding::Violated { property: "safe".into(), after });
    let passing = system(|spec| spec.always("safe", |view| *view.node(1) != 1));
    assert_eq!(
        audit_of(&passing, [got(1, 1, 0), got(1, 2, 0)]).merge(),
        violated(Some(("n1".into(), 2)))
    );
    let first = system(|spec| spec.always("safe", |view| *view.node(1) != 0));
    assert_eq!(audit_of(&first, [got(1, 1, 0)]).merge(), violated(None));
}

#[test]
fn a_finished_run_is_not_settled_while_it_owes_a_goal() {
    let system = system(|spec| {
        spec.finished(|_| true)
            .eventually("passed", |view| *view.node(1) == 1)
            .eventually("never", |view| *view.node(1) == 9)
            .eventually_always("left", |view| *view.node(1) == 1)
            .eventually_always("stays", |view| *view.node(1) == 2)
            .leads_to("met", |view| *view.node(1) == 1, |view| *view.node(1) == 2)
            .leads_to("owed", |view| *view.node(1) == 1, |view| *view.node(0) == 3)
    });
    let mut audit = audit_of(&system, [got(1, 1, 0), got(1, 2, 0)]);
    assert_eq!(audit.merge_all(), Ok(()));
    assert_eq!(audit.account().unmet, ["never", "left", "owed"]);
    assert!(!audit.is_settled());
}

#[test]
fn what_a_killed_node_had_not_read_is_lost() {
    let system = system(|spec| spec);
    let mut audit = audit_of(&system, [got(1, 1, 0), Record::crash(1)]);
    assert_eq!(audit.merge_all(), Ok(()));
    assert_eq!((audit.counts().delivered, audit.counts().lost), (1, 1));
    assert_eq!(audit.prospect(), Prospect::Nothing);
}

#[test]
fn a_message_presumed_lost_may_reach_the_next_process_and_the_run_still_replays() {
    let system = system(|spec| spec);
    let restart = Record { event: Some(Step::Recover { node: 1 }), ..got(1, 0, 0) };
    for (heard, lost) in [(&[1, 2][..], 0), (&[2], 1)] {
        let mut audit = Auditor::new(&system, true);
        let deliveries = heard.iter().map(|&message| got(1, message, 0));
        for record in [Record::crash(1), restart.clone()].into_iter().chain(deliveries) {
            audit.push(1, Entry::new(0, record));
        }
        assert_eq!(audit.merge_all(), Ok(()));
        assert_eq!(audit.counts().lost, lost);
        let mut world = system.start();
        for step in audit.steps().unwrap() {
            system.force(&mut world, &step.event::<Relay>().unwrap()).unwrap();
        }
        assert_eq!(*world.view().node(1), 2);
    }
}
