use std::borrow::Cow;

use serde_json::{from_value, json};
use stateright::actor::{Actor, Id, Out};

use super::{Granted, Lock, Request, Rounds, properties};
use crate::Service;
use crate::scenario::unreached;

/// A lock that grants every request at once, or none.
#[derive(Clone)]
struct Stub {
    grants: bool,
    is_client: bool,
}

impl Actor for Stub {
    type Msg = ();
    type Timer = ();
    type State = Option<()>;
    type Storage = ();
    type Random = ();

    fn on_start(&self, _: Id, _: &Option<()>, _: &mut Out<Self>) -> Option<()> {
        None
    }
}

impl Service for Stub {
    type Request = Request;
    type Outcome = Granted;

    fn on_request(&self, _: Id, grant: &mut Cow<Option<()>>, request: &Request, _: &mut Out<Self>) {
        *grant = Cow::Owned((self.grants && *request == Request::Acquire).then_some(()));
    }

    fn take_outcomes(grant: &mut Option<()>) -> Vec<Granted> {
        grant.take().into_iter().map(|()| Granted).collect()
    }
}

impl Lock for Stub {
    fn is_client(&self) -> bool {
        self.is_client
    }
}

fn missed_by(nodes: Vec<Stub>) -> Vec<String> {
    unreached(properties::spec(nodes, Rounds::Limited(1)).unwrap())
}

#[test]
fn a_lock_that_never_grants_is_safe_but_caught() {
    let node = Stub { grants: false, is_client: true };
    assert_eq!(missed_by(vec![node; 2]), ["entry", "contention"]);
}

#[test]
fn a_lock_that_keeps_nobody_waiting_shows_no_contention() {
    let node = Stub { grants: true, is_client: true };
    assert_eq!(missed_by(vec![node; 2]), ["contention"]);
}

#[test]
fn only_clients_ask() {
    let client = Stub { grants: false, is_client: true };
    let coordinator = Stub { grants: true, is_client: false };
    assert_eq!(missed_by(vec![coordinator, client]), ["entry"]);
}

#[test]
fn rounds_are_a_number_or_unlimited() {
    for (rounds, written) in
        [(Rounds::Limited(7), json!(7)), (Rounds::Unlimited, json!("unlimited"))]
    {
        assert_eq!(json!(rounds), written);
        assert_eq!(from_value::<Rounds>(written).unwrap(), rounds);
    }
    for nonsense in [json!(-1), json!(1_u64 << 32), json!(1.5), json!("many"), json!([1])] {
        let error = from_value::<Rounds>(nonsense).unwrap_err().to_string();
        assert!(error.ends_with("or \"unlimited\""), "{error}");
    }
}
