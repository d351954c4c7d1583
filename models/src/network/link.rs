//! A link between two mailboxes.

use std::any::TypeId;
use std::collections::VecDeque;
use std::fmt;
use std::sync::Arc;

use futures::FutureExt;
use futures::future::LocalBoxFuture;
use serde::Serialize;
use serde::de::DeserializeOwned;
use sojourn::{Channel, Dist, Mailbox, Module, Rate, Shared, Span, TimeUnits, process};

use super::line::{Direction, Line, Side};
use super::protocol::{FullDuplex, Protocol};
use super::wire::{Pace, Wire};

type Run = Arc<dyn Fn(Line) -> LocalBoxFuture<'static, ()> + Send + Sync>;

/// The speed, delay and protocol of a link.
#[derive(Clone)]
#[must_use]
pub struct LinkSpec {
    pace: Pace,
    propagation: Span,
    loss: f64,
    /// Runs the protocol. `None` is full duplex, whose directions can be in different partitions.
    protocol: Option<Run>,
    number: u32,
}

impl LinkSpec {
    /// A full-duplex link of `bits_per_second`, with no propagation delay. A byte is 8 bits.
    ///
    /// # Panics
    /// Unless the rate is finite and above zero.
    #[track_caller]
    pub fn baud(bits_per_second: impl Into<f64>) -> LinkSpec {
        LinkSpec::paced(Pace::Bits(Rate::per_second(bits_per_second.into())))
    }

    /// A full-duplex link on which every transmission draws its time, whatever the message's size.
    pub fn time_each(time: impl Into<Dist<Span>>) -> LinkSpec {
        LinkSpec::paced(Pace::Drawn(time.into()))
    }

    fn paced(pace: Pace) -> LinkSpec {
        LinkSpec {
            pace,
            propagation: Span::ZERO,
            loss: 0.0,
            protocol: None,
            number: 0,
        }
    }

    /// The time from the end of a transmission to its arrival. The line is free meanwhile.
    pub fn propagation(self, propagation: Span) -> LinkSpec {
        LinkSpec {
            propagation,
            ..self
        }
    }

    /// The chance that a message takes its time on the link and never arrives. The default is 0.
    ///
    /// # Panics
    /// Unless `loss` is from 0 to 1.
    #[track_caller]
    pub fn loss(self, loss: f64) -> LinkSpec {
        assert!(
            (0.0..=1.0).contains(&loss),
            "a probability is from 0 to 1, not {loss}"
        );
        LinkSpec { loss, ..self }
    }

    /// Who may send when.
    pub fn protocol<P: Protocol>(self, protocol: P) -> LinkSpec {
        let run: Run = Arc::new(move |line| protocol.clone().run(line).boxed_local());
        let protocol = (TypeId::of::<P>() != TypeId::of::<FullDuplex>()).then_some(run);
        LinkSpec { protocol, ..self }
    }

    /// Deliveries come after everything else at their instant, from the lowest-numbered link first.
    pub fn number(self, number: u32) -> LinkSpec {
        LinkSpec { number, ..self }
    }

    /// Makes one direction of such a link, in the current simulation. `number` orders its deliveries
    /// among those of other wires at the same instant.
    pub(crate) fn wire(&self, name: &str, number: u64) -> Wire {
        Wire::new(name, number, self.pace.clone(), self.propagation, self.loss)
    }

    /// The least time from the start of a transmission of `bytes` or more to its arrival.
    pub(crate) fn least_delay(&self, bytes: u64) -> Span {
        let transmission = match self.pace.clone() {
            // A rate carries its rounding from one message to the next.
            Pace::Bits(mut bits) => bits.time_for(8.0 * bytes as f64).saturating_sub(1.nanos()),
            Pace::Drawn(time) => time.min(),
        };
        transmission + self.propagation
    }

    /// The mean time to transmit `bytes`, and the propagation delay after it.
    pub(crate) fn mean_times(&self, bytes: u64) -> (Span, Span) {
        let transmission = match self.pace.clone() {
            Pace::Bits(mut bits) => bits.time_for(8.0 * bytes as f64),
            Pace::Drawn(time) => time.mean(),
        };
        (transmission, self.propagation)
    }
}

impl fmt::Debug for LinkSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LinkSpec")
            .field("pace", &self.pace)
            .field("propagation", &self.propagation)
            .field("loss", &self.loss)
            .finish_non_exhaustive()
    }
}

/// Carries messages between two ends, each direction in order.
///
/// The direction from `a` to `b` reports as `link.{a}-{b}`, and its queue as `link.{a}-{b}.wait`.
///
/// ```
/// use sojourn::prelude::*;
/// use sojourn_models::network::{Link, LinkSpec, Side};
///
/// Simulation::new().block_on(async {
///     let (east, west) = (Mailbox::new("east"), Mailbox::new("west"));
///     let link = Link::new(&LinkSpec::baud(8000), ("east", east), ("west", west));
///     link.send(Side::A, "hello", 100);
///     assert_eq!(west.recv().await, "hello");
///     assert_eq!(now(), 100.millis().into());
/// })?;
/// # Ok::<(), RunError>(())
/// ```
pub struct Link<M = ()> {
    line: Line,
    /// The messages whose sizes are in the line's queues, or that are on their way.
    messages: [Shared<VecDeque<M>>; 2],
}

impl Link {
    /// A link with no mailboxes, for job profiles to [`transmit`](Self::transmit) over.
    ///
    /// The direction from side A reports as `name`, and that from side B as `{name}.back`.
    ///
    /// ```
    /// use sojourn::prelude::*;
    /// use sojourn_models::network::{Link, LinkSpec};
    ///
    /// Simulation::new().block_on(async {
    ///     let uplink = Link::named("uplink", &LinkSpec::baud(8000).propagation(5.millis()));
    ///     uplink.transmit(100).await;
    ///     assert_eq!(now(), 105.millis().into());
    /// })?;
    /// # Ok::<(), RunError>(())
    /// ```
    pub fn named(name: impl Into<String>, spec: &LinkSpec) -> Link {
        let name: String = name.into();
        let names = [name.clone(), format!("{name}.back")];
        Link::start(spec, &names, [None, None], |_, build| build())
    }
}

impl<M: 'static> Link<M> {
    /// Starts a link in the current simulation. Each end is a name and the mailbox that receives there.
    pub fn new(
        spec: &LinkSpec,
        a: (impl fmt::Display, Mailbox<M>),
        b: (impl fmt::Display, Mailbox<M>),
    ) -> Link<M> {
        let names = [
            format!("link.{}-{}", a.0, b.0),
            format!("link.{}-{}", b.0, a.0),
        ];
        Link::start(spec, &names, [Some(a.1), Some(b.1)], |_, build| build())
    }

    /// `names` are those of the directions from A and from B. `at(side, build)` calls `build` in that side's module.
    fn start(
        spec: &LinkSpec,
        names: &[String; 2],
        [a, b]: [Option<Mailbox<M>>; 2],
        at: impl Fn(Side, &mut dyn FnMut()),
    ) -> Link<M> {
        let messages = [(); 2].map(|()| Shared::new(VecDeque::new()));
        let line = Line::new([(Side::A, b), (Side::B, a)].map(|(side, receiver)| {
            let (name, sent) = (&names[side as usize], messages[side as usize]);
            let deliver = move |is_intact| {
                let message = sent.with(VecDeque::pop_front).expect("a message was sent");
                if let Some(receiver) = receiver.filter(|_| is_intact) {
                    receiver.send(message);
                }
            };
            let mut direction = None;
            at(side, &mut || {
                direction = Some(Direction::new(
                    name,
                    spec.wire(name, 2 * u64::from(spec.number) + side as u64),
                    Box::new(deliver),
                ))
            });
            direction.expect("`at` builds what it is given")
        }));
        let named = |side: Side| process(names[side as usize].clone()).unlisted();
        match &spec.protocol {
            Some(run) => at(Side::A, &mut || {
                line.report_as_one(&names[0]);
                named(Side::A).spawn(run(line));
            }),
            None => [Side::A, Side::B].into_iter().for_each(|side| {
                at(side, &mut || {
                    drop(named(side).spawn(line.keep_transmitting(side)))
                })
            }),
        }
        Link { line, messages }
    }

    /// A link between two modules, for messages of at least `least_bytes`.
    pub(crate) fn between(
        spec: &LinkSpec,
        names: &[String; 2],
        ends: [(Module, Mailbox<M>); 2],
        least_bytes: u64,
    ) -> Link<M>
    where
        M: Serialize + DeserializeOwned,
    {
        let link = Link::start(
            spec,
            names,
            ends.map(|(_, inbox)| Some(inbox)),
            |side, build| ends[side as usize].0.enter(build),
        );
        if spec.protocol.is_some() {
            ends[0].0.tie(ends[1].0, format!("the protocol of `{}` needs both its ends at once, as only full duplex does not", names[0]));
            return link;
        }
        for side in [Side::A, Side::B] {
            let ((from, _), (to, inbox), sent) = (
                ends[side as usize],
                ends[side.other() as usize],
                link.messages[side as usize],
            );
            let channel = Channel::new(
                &names[side as usize],
                from,
                to,
                spec.least_delay(least_bytes),
                move |message| inbox.send(message),
            );
            link.line.from(side).with(|direction| {
                let channel = channel.ranked(direction.wire.rank());
                direction.send_ahead = Some(Box::new(move |plan| {
                    let message = channel
                        .crosses()
                        .then(|| sent.with(VecDeque::pop_front))
                        .flatten();
                    message
                        .map(|message| plan.is_intact.then(|| channel.send(message, plan.delay)))
                        .is_some()
                }));
            });
        }
        link
    }

    /// Queues a message of `bytes` at the side `from`. The sender runs on.
    pub fn send(self, from: Side, message: M, bytes: u64) {
        self.messages[from as usize].with(|messages| messages.push_back(message));
        self.line.enqueue(from, bytes);
    }

    /// Sends `bytes` from side A, and returns when they have arrived at side B.
    ///
    /// They queue with the link's other traffic. If they are [lost](LinkSpec::loss), they queue again at
    /// the time when they would have arrived. Dropping the future withdraws them, even from the line.
    pub async fn transmit(self, bytes: u64) {
        self.transmit_from(Side::A, bytes).await;
    }

    /// Like [`transmit`](Self::transmit), from either side.
    pub async fn transmit_from(self, side: Side, bytes: u64) {
        self.line.transfer(side, bytes).await;
    }

    /// How many messages are queued at `side`, not counting one being transmitted.
    pub fn waiting(self, side: Side) -> usize {
        self.line.waiting(side)
    }

    pub(crate) fn backlog(self, side: Side) -> usize {
        self.line.backlog(side)
    }
}

impl<M> Clone for Link<M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M> Copy for Link<M> {}

impl<M> fmt::Debug for Link<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Link").field(&self.line).finish()
    }
}
