//! What nodes, links and memories have in common.

use std::cell::{Cell, OnceCell, RefCell};
use std::fmt;

use sojourn::{Dist, Rate, Resource, Span, Stream, Time, hold, now};

use super::Id;
use super::part_type::PartType;
use super::structure::{State, Structure};

/// The state of a part that is in use.
pub(super) struct PartState {
    resource: Resource,
    since: Time,
    times: OnceCell<Stream>,
    bits: Option<RefCell<Rate>>,
    /// When an arrival at this node last waited for the departures of its instant.
    pub(super) deferred_at: Cell<Option<Time>>,
}

impl State {
    pub(super) fn part_state(&self, part: Id) -> &PartState {
        self.part_states[part].get_or_init(|| {
            let (layout, settings) = (self.layout(), self.layout().settings(part));
            let resource = Resource::new(layout.name(part), settings.server_count());
            // A memory's name is taken in reports by the resource of its places, so its lock is not listed.
            let is_listed =
                layout.is_listed(part) && layout.part_type(part) != Some(PartType::Memory);
            Box::new(PartState {
                resource: if is_listed {
                    resource
                } else {
                    resource.unlisted()
                },
                since: now(),
                times: OnceCell::new(),
                deferred_at: Cell::new(None),
                bits: settings
                    .baud
                    .map(|baud| RefCell::new(Rate::per_second(baud))),
            })
        })
    }

    /// Turns a mean over the time since `since` into one over all the measured time, counting zero before `since`.
    pub(super) fn over_whole_run(&self, mean: Option<f64>, since: Time) -> f64 {
        let measured = self.clock.area();
        mean.map_or(0.0, |mean| {
            mean * ((now() - since).as_secs() / measured).min(1.0)
        })
    }

    pub(super) fn utilization(&self, part: Id) -> f64 {
        self.part_states[part].get().map_or(0.0, |part_state| {
            self.over_whole_run(part_state.resource.utilization(), part_state.since)
        })
    }

    /// Draws one of the part's own times.
    pub(super) fn draw(&self, part: Id, time: Option<&Dist<Span>>) -> Span {
        let stream = || Stream::new(format!("{}.service", self.layout().name(part)));
        time.map_or(Span::ZERO, |time| {
            self.part_state(part).times.get_or_init(stream).draw(time)
        })
    }
}

/// A link, or what a [`Node`](super::Node) or a [`Memory`](super::Memory) has in common with one. It prints as its full name.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    pub(super) structure: Structure,
    pub(super) id: Id,
}

impl Part {
    /// The structure that it is in.
    pub fn structure(self) -> Structure {
        self.structure
    }

    /// Its servers, for any process to contend for. Items use the same ones at nodes and links. At a memory they
    /// are a lock, which binds only those who take it.
    pub fn resource(self) -> Resource {
        self.structure.state().part_state(self.id).resource
    }

    /// The share of its [`resource`](Self::resource) that has been in use, whether reports list it or not.
    pub fn utilization(self) -> f64 {
        self.structure.state().utilization(self.id)
    }

    /// The number that [`Settings::value`](super::Settings::value) gave it under `key`.
    pub fn value(self, key: &str) -> Option<f64> {
        self.structure
            .state()
            .layout()
            .settings(self.id)
            .values
            .get(key)
            .copied()
    }

    /// Takes `bytes` over this link.
    pub(super) async fn cross(self, bytes: u64, priority: i32) {
        let state = self.structure.state();
        let (part_state, settings) = (state.part_state(self.id), state.layout().settings(self.id));
        let turn = part_state.resource.acquire(1).priority(priority).await;
        let sending = part_state.bits.as_ref().map_or(Span::ZERO, |bits| {
            bits.borrow_mut().time_for(8.0 * bytes as f64)
        });
        spend(sending + state.draw(self.id, settings.service.as_ref())).await;
        drop(turn);
        spend(settings.propagation.unwrap_or_default()).await;
    }
}

/// Holds, but with no event if that is for no time.
pub(super) async fn spend(time: Span) {
    if !time.is_zero() {
        hold(time).await;
    }
}

/// Compares ids only, so it makes sense only for parts of one structure.
impl PartialEq for Part {
    fn eq(&self, other: &Part) -> bool {
        self.id == other.id
    }
}

impl Eq for Part {}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.structure.state().layout().name(self.id))
    }
}
