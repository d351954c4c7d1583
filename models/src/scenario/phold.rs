//! `model = "phold"`.

use std::sync::Arc;

use sojourn::{Dist, Span};

use super::context::{Build, Context};
use super::declaration::{Declaration, declare};
use super::error::KeyError;
use super::field::Table;
use super::key;
use super::model::Model;
use super::plugins::Plugins;
use crate::phold::Phold;

/// The most links in all, and the most messages. The limit on modules follows from it.
const MOST: usize = 4_000_000;

pub(super) const MODEL: Model = Model {
    name: "phold",
    help: "Modules that pass messages on: a benchmark of parallel runs",
    keys,
    needs_duration: true,
    read,
};

fn keys(_: &Plugins) -> Vec<Declaration> {
    declare![
        key::whole("modules", 1..=MOST / 8, "How many modules there are"),
        key::time("lookahead", "The least time that a message takes"),
        key::drawn_time(
            "delay",
            "The time that a message takes on top of `lookahead`"
        )
        .default("0s")
        .sets(Phold::delay),
        key::whole("links", 0..=MOST, "How many other modules each can send to")
            .otherwise("8, or all others if they are fewer")
            .sets(Phold::links),
        key::whole(
            "messages",
            0..=MOST,
            "How many messages each module starts with"
        )
        .default("1")
        .sets(Phold::messages),
        key::number(
            "remote",
            0.0..=1.0,
            "The chance that a message leaves its module"
        )
        .default("0.25")
        .sets(Phold::remote),
    ]
}

fn read(root: &Table<'_>, _: &mut Context) -> Result<Build, KeyError> {
    let (modules, lookahead): (usize, Span) = (root.value("modules")?, root.value("lookahead")?);
    if lookahead.is_zero() && root.value::<Dist<Span>>("delay")?.mean().is_zero() {
        return Err(
            (root.need("lookahead")?).error("with no `delay` either, time would stand still")
        );
    }
    for key in ["links", "messages"] {
        root.optional(key, |each| each.whole(0, MOST / modules))?;
    }
    let phold = root.configure(Phold::new(modules, lookahead))?;
    Ok(Arc::new(move || phold.start()))
}
