//! Schedules do all that an environment allows, and nothing else.

use std::borrow::Cow;

use comity::stateright::actor::{Actor, Id, Out, model_timeout};
use comity::testing::{Failure, Instance, Run};
use comity::{Catalog, Environment, Protocol, Spec};
use serde::{Deserialize, Serialize};

const LETTERS: u8 = 12;

/// Node 0 sends numbered letters to node 1. The one property is the one that `claim` names.
#[derive(Default, Deserialize, Serialize)]
struct Post {
    claim: String,
}

enum Node {
    Sender,
    /// Keeps the first letters to arrive.
    Receiver,
    /// Counts for ever, up to a modulus.
    Clock(u32),
}

impl Actor for Node {
    type Msg = u8;
    type Timer = ();
    type State = Vec<u32>;
    type Storage = ();
    type Random = ();

    fn on_start(&self, _: Id, saved: &Option<()>, out: &mut Out<Self>) -> Vec<u32> {
        out.save(());
        match self {
            Self::Sender if saved.is_some() => return vec![0],
            Self::Sender => (0..LETTERS).for_each(|letter| out.send(1.into(), letter)),
            Self::Receiver => {}
            Self::Clock(_) => out.set_timer((), model_timeout()),
        }
        Vec::new()
    }

    fn on_msg(&self, _: Id, got: &mut Cow<Vec<u32>>, _: Id, letter: u8, _: &mut Out<Self>) {
        if got.len() < usize::from(LETTERS) {
            got.to_mut().push(letter.into());
        }
    }

    fn on_timeout(&self, _: Id, count: &mut Cow<Vec<u32>>, _: &(), out: &mut Out<Self>) {
        let Self::Clock(modulus) = self else { return };
        *count = Cow::Owned(vec![count.first().map_or(0, |count| (count + 1) % modulus)]);
        out.set_timer((), model_timeout());
    }
}

impl Protocol for Post {
    type Actor = Node;
    const NAME: &'static str = "post";
    const SUMMARY: &'static str = "numbered letters";

    fn spec(&self, _: &str, _: Environment) -> Result<Spec<'static, Node>, String> {
        let post = Spec::new([Node::Sender, Node::Receiver]);
        let clock = |modulus| Spec::new([Node::Clock(modulus)]);
        let name = self.claim.as_str();
        Ok(match name {
            "in order" => post.always(name, |view| view.node(1).is_sorted()),
            "once" => post.always(name, |view| view.node(1).windows(2).all(|two| two[0] != two[1])),
            "all arrive" => {
                post.eventually(name, |view| view.node(1).len() == usize::from(LETTERS))
            }
            "stays up" => post.always(name, |view| view.is_up(0)),
            "starts once" => post.always(name, |view| view.node(0).is_empty()),
            "passes 2" => clock(3).leads_to(name, |_| true, |view| *view.node(0) == [2]),
            "stays at 2" => clock(3).eventually_always(name, |view| *view.node(0) == [2]),
            "must tick" => clock(3)
                .unfair_timers(|_, _| true)
                .eventually(name, |view| !view.node(0).is_empty()),
            _ => clock(u32::MAX),
        })
    }
}

fn try_claim(claim: &str, settings: &str) -> Result<Vec<Run>, Failure> {
    let catalog = Catalog::new().with(Post::default());
    let settings = format!("params.claim = '{claim}'\n{settings}");
    Instance::new(&catalog, Post::NAME, &settings).unwrap().try_schedules(0, 100, 40)
}

/// Asserts that `claim` survives one environment, and fails in another in so many `steps`.
fn assert_separates(claim: &str, gentle: &str, harsh: &str, steps: usize) {
    assert_eq!(try_claim(claim, gentle).unwrap().len(), 100);
    let failure = try_claim(claim, harsh).unwrap_err();
    assert_eq!((failure.property(), failure.steps()), (Some(claim), steps));
}

#[test]
fn messages_overtake_only_on_an_unordered_network() {
    assert_separates("in order", "network = 'fifo'", "network = 'unordered'", 2);
}

#[test]
fn messages_repeat_only_on_a_duplicating_network() {
    assert_separates("once", "network = 'unordered'", "network = 'duplicating'", 2);
}

#[test]
fn messages_vanish_only_on_a_lossy_network() {
    assert_separates("all arrive", "lossy = false", "lossy = true", LETTERS.into());
}

#[test]
fn nodes_crash_and_recover_only_if_they_may() {
    assert_separates("stays up", "crashes = 0", "crashes = 1", 1);
    assert_separates("starts once", "crashes = 1", "crashes = 1\nrecover = true", 2);
}

#[test]
fn a_run_that_never_rests_is_judged_by_its_loop() {
    assert!(try_claim("passes 2", "").is_ok());
    let failure = try_claim("stays at 2", "").unwrap_err();
    assert_eq!((failure.property(), failure.steps()), (Some("stays at 2"), 4));
}

#[test]
fn an_unfair_timer_is_not_counted_on() {
    let failure = try_claim("must tick", "").unwrap_err();
    assert_eq!((failure.property(), failure.steps()), (Some("must tick"), 0));
}

#[test]
fn a_run_that_neither_rests_nor_repeats_does_not_pass() {
    let failure = try_claim("endless", "").unwrap_err();
    assert_eq!(failure.property(), None);
    assert!(failure.to_string().contains("normal form"), "{failure}");
}

#[test]
fn one_seed_gives_the_same_runs() {
    let runs = || try_claim("once", "crashes = 3\nrecover = true").unwrap();
    assert_eq!(runs(), runs());
    assert!(runs().windows(2).any(|two| two[0] != two[1]), "the runs are all alike");
}

#[test]
fn unknown_settings_are_refused_with_the_valid_ones() {
    let catalog = Catalog::new().with(Post::default());
    for (model, settings, valid) in
        [("mail", "", "post"), ("post", "crash = 1", "crashes"), ("post", "params.x = 1", "claim")]
    {
        let error = Instance::new(&catalog, model, settings).err().expect("it is refused");
        assert!(error.to_string().contains(valid), "{error}");
    }
}
