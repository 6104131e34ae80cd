//! A model that panics, in a property test and in a replay of what that test saved.

use std::borrow::Cow;

use comity::stateright::actor::{Actor, Id, Out};
use comity::testing::Instance;
use comity::{Catalog, Environment, Protocol, Spec};
use serde::{Deserialize, Serialize};

/// Counts by messages to itself, and is `fragile` in one place.
#[derive(Clone, Deserialize, Serialize)]
struct Counter {
    fragile: String,
}

impl Actor for Counter {
    type Msg = u8;
    type State = u8;
    type Timer = ();
    type Storage = ();
    type Random = ();

    fn on_start(&self, id: Id, _: &Option<()>, out: &mut Out<Self>) -> u8 {
        assert!(self.fragile != "start", "snap");
        out.send(id, 1);
        0
    }

    fn on_msg(&self, id: Id, count: &mut Cow<u8>, _: Id, next: u8, out: &mut Out<Self>) {
        assert!(self.fragile != "handler" || next < 3, "snap");
        *count.to_mut() = next;
        out.send(id, next % 5 + 1);
    }
}

impl Protocol for Counter {
    type Actor = Self;

    const NAME: &str = "counter";
    const SUMMARY: &str = "counts until something breaks";

    fn spec(&self, _: &str, _: Environment) -> Result<Spec<'static, Self>, String> {
        let is_fragile = self.fragile == "property";
        Ok(Spec::new([self.clone()]).always("small", move |view| {
            assert!(!is_fragile || *view.node(0) < 2, "snap");
            true
        }))
    }
}

#[test]
fn a_panic_is_told_with_the_steps_that_led_to_it() {
    for (fragile, steps, told) in [
        ("start", 0, "the model panicked at the start: snap"),
        ("handler", 3, "the model panicked in step 3 (n0 receives 3 from n0): snap"),
        ("property", 2, "the property `small` panicked after step 2: snap"),
    ] {
        let catalog = Catalog::new().with(Counter { fragile: fragile.into() });
        let instance = Instance::new(&catalog, "counter", "").unwrap();
        let failure = instance.try_schedules(0, 1, 10).unwrap_err();
        assert_eq!((failure.steps(), failure.property()), (steps, None));
        let text = failure.to_string();
        assert!(text.contains(told), "{text}");
        assert_eq!(text.contains("2. n0 receives 2 from n0"), steps > 0, "{text}");
    }
}
