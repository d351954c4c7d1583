//! The keys of a link, under `[network]` or among its `links`.

use sojourn::{Dist, Span};

use crate::network::{HalfDuplex, LinkSpec};
use crate::scenario::declaration::{Declaration, declare};
use crate::scenario::error::KeyError;
use crate::scenario::field::Table;
use crate::scenario::key;

fn propagation_key() -> Declaration {
    let key = key::time("propagation", "The time from sending a bit to its arrival").default("0s");
    key.stores(|link: &mut LinkSettings, time| link.propagation = time)
        .declaration()
}

fn baud_key(otherwise: &str) -> Declaration {
    let key = key::baud("The speed of a link").otherwise(otherwise);
    key.stores(|link: &mut LinkSettings, baud| link.pace = Some(Pace::Baud(baud)))
        .declaration()
}

/// The keys of a link that can be half duplex. The half-duplex keys are accepted and checked under full duplex too.
pub(in crate::scenario) fn duplex_link_keys() -> Vec<Declaration> {
    let duplex = declare![
        key::choice(
            "duplex",
            &[("full", false), ("half", true)],
            "Whether both sides can send at once"
        )
        .default("full")
        .stores(|link: &mut LinkSettings, is_half| link.is_half_duplex = is_half),
        key::time(
            "ready_delay",
            "The time for an idle half-duplex line to get ready"
        )
        .default("0s")
        .sets(HalfDuplex::ready_delay),
        key::time(
            "turnaround",
            "The time for a half-duplex line to change direction"
        )
        .default("0s")
        .sets(HalfDuplex::turnaround),
        key::whole(
            "window",
            1..=u64::from(u32::MAX),
            "The most messages before a half-duplex line turns to a waiting other side"
        )
        .otherwise("none")
        .sets(HalfDuplex::window),
    ];
    [vec![baud_key("required"), propagation_key()], duplex].concat()
}

/// The keys of a link whose times can be drawn, and which can lose packets.
pub(in crate::scenario) fn lossy_link_keys() -> Vec<Declaration> {
    let lossy = declare![
        key::drawn_time(
            "link_time",
            "The time to transmit any packet, in place of `baud`"
        )
        .otherwise("")
        .excludes(&["baud"])
        .stores(|link: &mut LinkSettings, time| link.pace = Some(Pace::Time(time))),
        key::number("loss", 0.0..=1.0, "The chance that a transmission is lost")
            .default("0")
            .stores(|link: &mut LinkSettings, loss| link.loss = loss),
    ];
    [
        vec![baud_key("required, or `link_time`"), propagation_key()],
        lossy,
    ]
    .concat()
}

#[derive(Clone)]
pub(super) enum Pace {
    Baud(f64),
    Time(Dist<Span>),
}

/// The settings that `[network]` gives to all links, or that one link gives to itself.
#[derive(Clone, Default)]
pub(super) struct LinkSettings {
    pub(super) pace: Option<Pace>,
    loss: f64,
    pub(super) propagation: Span,
    is_half_duplex: bool,
    /// Kept under full duplex too, so that one `--set` switches between them.
    half_duplex: HalfDuplex,
}

impl LinkSettings {
    pub(super) fn overridden_by(&self, table: &Table<'_>) -> Result<LinkSettings, KeyError> {
        let mut link = table.configure(self.clone())?;
        link.half_duplex = table.configure(link.half_duplex)?;
        Ok(link)
    }

    pub(super) fn spec(&self, table: &Table<'_>) -> Result<LinkSpec, KeyError> {
        let spec = match &self.pace {
            Some(Pace::Baud(baud)) => LinkSpec::baud(*baud),
            Some(Pace::Time(time)) => LinkSpec::time_each(time.clone()),
            None if table.declares("link_time") => {
                return Err(table.error("it needs `link_time` or `baud`"));
            }
            None => return Err(table.error("`baud` is missing")),
        };
        let spec = spec.propagation(self.propagation).loss(self.loss);
        Ok(if self.is_half_duplex {
            spec.protocol(self.half_duplex)
        } else {
            spec
        })
    }
}
