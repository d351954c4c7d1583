//! `model = "phold"`.

use std::sync::Arc;

use sojourn::Span;

use super::error::Fault;
use super::field::{Field, Table};
use super::{Build, Context, Model};
use crate::phold::Phold;

/// Of modules, and of links and messages in all.
const MOST: usize = 4_000_000;

pub(super) const MODEL: Model = Model {
    name: "phold",
    sections: &[
        "modules",
        "lookahead",
        "delay",
        "links",
        "messages",
        "remote",
    ],
    ends_by_itself: false,
    read,
};

fn read(root: &Table<'_>, _: &mut Context) -> Result<Build, Fault> {
    let (modules, lookahead) = (
        root.need("modules")?.whole(1, MOST / 8)?,
        root.need("lookahead")?.span()?,
    );
    let delay = root
        .optional("delay", Field::dist::<Span>)?
        .unwrap_or(Span::ZERO.into());
    if lookahead.is_zero() && delay.mean().is_zero() {
        return Err(root
            .need("lookahead")?
            .fault("with no `delay` either, time would stand still"));
    }
    let phold = Phold::new(modules, lookahead).delay(delay);
    let phold = root.apply(
        phold,
        "links",
        |links| links.whole(0, MOST / modules),
        Phold::links,
    )?;
    let phold = root.apply(
        phold,
        "messages",
        |messages| messages.whole(0, MOST / modules),
        Phold::messages,
    )?;
    let phold = root.apply(
        phold,
        "remote",
        |chance| chance.real(0.0, 1.0),
        Phold::remote,
    )?;
    Ok(Arc::new(move || phold.start()))
}
