//! The kinds of message and timer that a search never saw handled.

use comity_models::{Data, Portable};
use serde::de::value::{Error, U32Deserializer};
use serde::de::{self, DeserializeSeed, Error as _, Visitor};
use serde_json::Value;

use crate::trace::Step;

/// Enums nested deeper than this count as one kind. A recursive type would otherwise have no end.
const DEEPEST: usize = 3;

/// A variant's name, after those of the variants that only wrap it.
type Kind = Vec<&'static str>;

/// The variants of `A`'s messages and timers that are in none of the `handled` steps.
pub(super) fn unhandled<A: Portable>(handled: &[Step]) -> Vec<String> {
    let (mut messages, mut timers) = (kinds::<A::Msg>(&[]), kinds::<A::Timer>(&[]));
    for step in handled {
        match step {
            Step::Deliver { message, .. } => messages.retain(|kind| !is_of(kind, message)),
            Step::Timeout { timer, .. } => timers.retain(|kind| !is_of(kind, timer)),
            _ => {}
        }
    }
    let messages = messages.iter().map(|kind| format!("message {}", kind.join(".")));
    let timers = timers.iter().filter_map(|kind| match kind.as_slice() {
        // A workload's `Trigger` with nothing to tell apart, as when a service has no timers.
        ["timer" | "request"] => None,
        ["timer", own @ ..] => Some(format!("timer {}", own.join("."))),
        ["request", own @ ..] => Some(format!("request {}", own.join("."))),
        own => Some(format!("timer {}", own.join("."))),
    });
    messages.chain(timers).collect()
}

fn is_of(kind: &[&str], value: &Value) -> bool {
    match kind {
        [] => true,
        [name, inner @ ..] => value == name || value.get(name).is_some_and(|it| is_of(inner, it)),
    }
}

/// The kinds inside the variants at `position`. serde names an enum's variants when asked to read it.
fn kinds<T: Data>(position: &[u32]) -> Vec<Kind> {
    let mut names: &[&str] = &[];
    if position.len() < DEEPEST {
        _ = T::deserialize(Scout { position, names: &mut names });
    }
    let variant = |(index, &name): (usize, &&'static str)| {
        let inner = kinds::<T>(&[position, &[index as u32]].concat());
        let inner = if inner.is_empty() { vec![Vec::new()] } else { inner };
        inner.into_iter().map(move |kind| [vec![name], kind].concat())
    };
    names.iter().enumerate().flat_map(variant).collect()
}

/// Follows the variants at `position`, notes the `names` of the enum there, and always fails.
struct Scout<'s> {
    position: &'s [u32],
    names: &'s mut &'static [&'static str],
}

fn done<T>() -> Result<T, Error> {
    Err(Error::custom("only looking"))
}

impl<'de> de::Deserializer<'de> for Scout<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        done()
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        if self.position.is_empty() {
            *self.names = variants;
            return done();
        }
        visitor.visit_enum(self)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option
        unit unit_struct seq tuple tuple_struct map struct identifier ignored_any
    }
}

impl<'de> de::EnumAccess<'de> for Scout<'_> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Error> {
        let variant = seed.deserialize(U32Deserializer::new(self.position[0]))?;
        Ok((variant, Self { position: &self.position[1..], ..self }))
    }
}

impl<'de> de::VariantAccess<'de> for Scout<'_> {
    type Error = Error;

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Error> {
        seed.deserialize(self)
    }

    fn unit_variant(self) -> Result<(), Error> {
        done()
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, _: V) -> Result<V::Value, Error> {
        done()
    }

    fn struct_variant<V: Visitor<'de>>(self, _: &[&str], _: V) -> Result<V::Value, Error> {
        done()
    }
}
