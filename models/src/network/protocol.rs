//! Who may send on a link, and when.

use futures::future::join;
use sojourn::{Span, Time, now, race, settle};

use super::line::{Line, Side};
use crate::rank;

/// The process that drives a link. Each link runs its own clone.
///
/// ```
/// use sojourn::prelude::*;
/// use sojourn_models::network::{Line, Protocol, Side};
///
/// /// Asks each side in turn whether it has a message.
/// #[derive(Clone)]
/// struct Polling(Span);
///
/// impl Protocol for Polling {
///     async fn run(self, line: Line) {
///         for side in [Side::A, Side::B].into_iter().cycle() {
///             line.set_up(side, self.0).await;
///             if line.waiting(side) > 0 {
///                 line.transmit(side).await;
///             }
///         }
///     }
/// }
/// ```
pub trait Protocol: Clone + Send + Sync + 'static {
    /// Controls `line` for the rest of the simulation.
    fn run(self, line: Line) -> impl Future<Output = ()> + 'static;
}

/// Both directions send whenever they have a message.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FullDuplex;

impl Protocol for FullDuplex {
    async fn run(self, line: Line) {
        join(
            line.keep_transmitting(Side::A),
            line.keep_transmitting(Side::B),
        )
        .await;
    }
}

/// One direction sends at a time.
///
/// An idle line takes `ready_delay` to wake. It keeps facing the way that it last sent, and takes
/// `turnaround` to face the other; a new line faces neither. It turns to a waiting other side when
/// its own has nothing left, or has sent `window` messages since the line turned or woke. A turn begins only
/// when the last message has arrived, so messages never cross.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct HalfDuplex {
    ready_delay: Span,
    turnaround: Span,
    window: Option<u64>,
}

impl HalfDuplex {
    /// With no delays and no window.
    pub fn new() -> HalfDuplex {
        HalfDuplex::default()
    }

    /// The delay from idle to ready.
    pub fn ready_delay(self, ready_delay: Span) -> HalfDuplex {
        HalfDuplex {
            ready_delay,
            ..self
        }
    }

    /// The delay of turning the line round.
    pub fn turnaround(self, turnaround: Span) -> HalfDuplex {
        HalfDuplex { turnaround, ..self }
    }

    /// The most messages sent before the line turns to a waiting other side.
    ///
    /// # Panics
    /// If `messages` is zero.
    #[track_caller]
    pub fn window(self, messages: u64) -> HalfDuplex {
        assert!(messages > 0, "a window must be at least one message");
        let window = Some(messages);
        HalfDuplex { window, ..self }
    }
}

impl Protocol for HalfDuplex {
    async fn run(self, line: Line) {
        let waits = |side: Side| line.waiting(side) > 0;
        let (mut facing, mut last_sent): (Option<Side>, Time) = (None, Time::ZERO);
        let turn_to = |side: Side, last_sent: Time| {
            let in_flight = line
                .propagation(side.other())
                .saturating_sub(now() - last_sent);
            line.set_up(side, in_flight + self.turnaround)
        };
        loop {
            race(line.message_at(Side::A), line.message_at(Side::B)).await;
            settle(rank::LINE_TURNS).await;
            let preferred = facing.unwrap_or(Side::A);
            let mut side = if waits(preferred) {
                preferred
            } else {
                preferred.other()
            };
            line.set_up(side, self.ready_delay).await;
            if facing == Some(side.other()) {
                turn_to(side, last_sent).await;
            }

            let mut sent = 0;
            while waits(side) {
                line.transmit(side).await;
                (sent, last_sent) = (sent + 1, now());
                settle(rank::LINE_TURNS).await;
                let window_is_full = self.window.is_some_and(|window| sent >= window);
                if waits(side.other()) && (window_is_full || !waits(side)) {
                    (side, sent) = (side.other(), 0);
                    turn_to(side, last_sent).await;
                }
            }
            facing = Some(side);
        }
    }
}
