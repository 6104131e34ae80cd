//! One schedule on two variants of a protocol: where they part, and why.

use comity_models::DEFAULT_VARIANT;
use serde::Deserialize;
use serde_json::{Value, json};

use super::failure::Failure;
use super::play::details;
use super::run::Address;
use super::{Explorer, Run};
use crate::catalog::Settings;
use crate::trace::words::value;
use crate::trace::{Ending, Playback, Story, Trace, Words};

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a comparison")]
pub(super) struct Question {
    run: Address,
    variant: Option<String>,
}

pub(super) fn compare(explorer: &Explorer, question: Question) -> Result<Value, Failure> {
    let original = question.run.look_up(explorer)?.run()?;
    let variant = question.variant.unwrap_or_else(|| DEFAULT_VARIANT.to_owned());
    let settings = Settings { variant: variant.clone(), ..original.trace.settings.clone() };
    let instance = explorer.catalog.restore(&settings).map_err(Failure::bad)?;
    let other = Run::from((Trace { settings, ..original.trace.clone() }, instance));

    let ours = original.instance.model.play(&original.trace)?;
    let theirs = other.instance.model.play(&other.trace)?;
    let (our_story, their_story) = (story(&original, &ours), story(&other, &theirs));
    let taken = theirs.frames.len();
    let stops_at = (taken < other.trace.steps.len()).then_some(taken);
    let at_start = start(&ours) != start(&theirs);
    // Effects are compared, not states, since a variant may keep fields that play no part here.
    let differs = details(&our_story).zip(details(&their_story)).position(|(a, b)| a != b);
    let parts_at = differs.or(stops_at);
    let effects = |story| parts_at.and_then(|step| details(story).nth(step)).unwrap_or_default();
    let (our_effects, their_effects) = (effects(&our_story), effects(&their_story));

    let rules = match variant.as_str() {
        DEFAULT_VARIANT => "the sound rules".to_owned(),
        name => format!("the rules of {name}"),
    };
    let mut lines = Vec::new();
    if at_start {
        lines.push(format!("Under {rules} the nodes start differently."));
    }
    if let Some(step) = differs {
        let headline = our_story.headline(&ours.frames[step]);
        lines.push(format!("The two part at step {}: {headline}.", step + 1));
        lines.extend(only("Only in this run", &our_effects, &their_effects));
        lines.extend(only(&format!("Only under {rules}"), &their_effects, &our_effects));
    }
    lines.push(outcome(&rules, &theirs.ending, stops_at));
    lines.extend(stops_at.and_then(|step| never_sent(&rules, &ours, &theirs, step)));

    let possible = match theirs.ending {
        Ending::Flawed { .. } => other.with_steps(other.trace.steps[..taken].to_vec())?,
        _ => other,
    };
    if let Some(name) = &possible.trace.property {
        lines.push(format!("Under {rules} the run violates {name}."));
    }
    Ok(json!({
        "trace": explorer.shelf.put(possible)?,
        "variant": variant,
        "at_start": at_start,
        "parts_at": parts_at,
        "stops_at": stops_at,
        "lines": lines,
        "original": our_effects,
        "repaired": their_effects,
    }))
}

fn story<'a>(run: &'a Run, playback: &'a Playback) -> Story<'a> {
    Story { trace: &run.trace, playback, outline: &run.instance.outline }
}

fn start(playback: &Playback) -> impl PartialEq {
    let sent = playback.messages.iter().take_while(|message| message.sent_by.is_none());
    (&playback.start, Vec::from_iter(sent.map(|it| (it.from, it.to, &it.message))))
}

/// A sentence with those of `effects` that `others` lacks, if there are any.
fn only(opening: &str, effects: &[String], others: &[String]) -> Option<String> {
    let own = effects.iter().filter(|effect| !others.contains(effect));
    let own: Vec<&str> = own.map(String::as_str).collect();
    (!own.is_empty()).then(|| format!("{opening}: {}.", own.join("; ")))
}

/// Where the other variant kept back the message that `step` needs, if it did.
fn never_sent(rules: &str, ours: &Playback, theirs: &Playback, step: usize) -> Option<String> {
    let needed = &ours.messages[ours.frames.get(step)?.message?];
    let source = needed.sent_by?;
    let sent: Vec<_> = theirs.frames[source].sent.iter().map(|&it| &theirs.messages[it]).collect();
    if sent.iter().any(|it| it.to == needed.to && it.message == needed.message) {
        return None;
    }
    let names = Words(&theirs.nodes);
    let instead = sent.iter().map(|it| format!("{} to {}", value(&it.message), names.node(it.to)));
    let instead =
        if sent.is_empty() { "nothing".to_owned() } else { Vec::from_iter(instead).join(", ") };
    let (sender, number) = (names.node(needed.from), source + 1);
    Some(format!(
        "In this run {sender} sends it in step {number}; under {rules} it sends {instead}."
    ))
}

fn outcome(rules: &str, ending: &Ending, stops_at: Option<usize>) -> String {
    match (ending, stops_at) {
        (Ending::Flawed { why, .. }, Some(_)) => format!("Under {rules}, {why}."),
        (Ending::Flawed { why, .. }, None) => {
            // A hint at a truncated file means nothing here.
            let why = why.split_once("; is step").map_or(why.as_str(), |(reason, _)| reason);
            format!("Under {rules} every step can happen, but {why}.")
        }
        _ => format!("Under {rules} every step can happen."),
    }
}
