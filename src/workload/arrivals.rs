//! Arrivals from outside: steady or in phases, and singly or in groups.

use crate::kernel::{Span, hold};
use crate::random::{Dist, Stream};
use crate::stats::Histogram;

/// When requests arrive from outside. A time between arrivals, or a distribution of those, converts into it.
///
/// ```
/// use sojourn::Arrivals;
/// use sojourn::prelude::*;
///
/// let bursts = Arrivals::in_phases().phase(1.secs(), 10.secs()).pause(50.secs()).group(3);
/// let mut sim = Simulation::new();
/// sim.enter(|| Workload::open("web", bursts).start(|_| hold(1.secs())));
/// sim.run_for(2.mins())?;
/// assert_eq!(sim.report()["web.completed"], 60.0);
/// # Ok::<(), RunError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Arrivals {
    pub(super) phases: Vec<Phase>,
    group: Dist<u64>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Phase {
    /// `None` in a pause.
    pub(super) interarrival: Option<Dist<Span>>,
    /// `None` for steady arrivals.
    lasts: Option<Dist<Span>>,
}

impl Phase {
    fn can_have_arrivals(&self) -> bool {
        let longest = self.lasts.as_ref().and_then(Dist::max);
        (self.interarrival.as_ref())
            .is_some_and(|gap| longest.is_none_or(|longest| gap.min() <= longest))
    }
}

impl<T: Into<Dist<Span>>> From<T> for Arrivals {
    fn from(interarrival: T) -> Arrivals {
        let (interarrival, lasts) = (Some(interarrival.into()), None);
        Arrivals {
            phases: vec![Phase {
                interarrival,
                lasts,
            }],
            group: 1.into(),
        }
    }
}

impl Arrivals {
    /// No arrivals, until [phases](Self::phase) are added. They are taken in turn, and over again.
    pub fn in_phases() -> Arrivals {
        Arrivals {
            phases: Vec::new(),
            group: 1.into(),
        }
    }

    /// Adds a phase. Its first arrival comes one `interarrival` after its start, and its last may be at its very end.
    ///
    /// # Panics
    /// If either mean is zero, or these arrivals are steady.
    #[track_caller]
    pub fn phase(
        self,
        interarrival: impl Into<Dist<Span>>,
        lasts: impl Into<Dist<Span>>,
    ) -> Arrivals {
        self.with(Some(interarrival.into()), lasts.into())
    }

    /// Adds a phase with no arrivals. It panics as [`phase`](Self::phase) does.
    #[track_caller]
    pub fn pause(self, lasts: impl Into<Dist<Span>>) -> Arrivals {
        self.with(None, lasts.into())
    }

    #[track_caller]
    fn with(mut self, interarrival: Option<Dist<Span>>, lasts: Dist<Span>) -> Arrivals {
        assert!(
            self.phases.iter().all(|phase| phase.lasts.is_some()),
            "steady arrivals have no phases: begin with `Arrivals::in_phases`"
        );
        let lasts = Some(lasts);
        self.phases.push(Phase {
            interarrival,
            lasts,
        });
        self.checked()
    }

    /// How many requests each arrival brings, which may be none. The default is one.
    ///
    /// # Panics
    /// If the mean time between arrivals is zero.
    #[track_caller]
    pub fn group(self, size: impl Into<Dist<u64>>) -> Arrivals {
        Arrivals {
            group: size.into(),
            ..self
        }
        .checked()
    }

    #[track_caller]
    fn checked(self) -> Arrivals {
        let mut times = (self.phases.last().into_iter())
            .flat_map(|phase| phase.interarrival.iter().chain(&phase.lasts));
        assert!(
            times.all(|time| !time.mean().is_zero()),
            "the mean time between arrivals, and the mean length of a phase, must be above zero"
        );
        self
    }

    /// The time between requests, if they come singly and have no phases. Queueing theory needs that.
    pub fn interarrival(&self) -> Option<&Dist<Span>> {
        match &self.phases[..] {
            [
                Phase {
                    interarrival,
                    lasts: None,
                },
            ] if self.group == 1.into() => interarrival.as_ref(),
            _ => None,
        }
    }

    /// Whether no request can ever come, as when every phase ends before its first arrival.
    pub fn is_empty(&self) -> bool {
        self.group.max() == Some(0) || !self.phases.iter().any(Phase::can_have_arrivals)
    }

    /// Makes a histogram `{name}.phases.{number}.{quantity}` for each phase with arrivals, unless they are steady.
    ///
    /// A [`Workload`](crate::Workload) has these for its responses. Others are for what a profile measures itself.
    ///
    /// ```
    /// use sojourn::{Arrivals, current_request, prelude::*};
    ///
    /// let arrivals = Arrivals::in_phases().phase(5.secs(), 10.secs()).pause(50.secs());
    /// let mut sim = Simulation::new();
    /// sim.enter(|| {
    ///     let sizes = arrivals.by_phase("web", "size");
    ///     Workload::open("web", arrivals).start(move |mut rng| {
    ///         let histogram = current_request().and_then(|request| sizes.of(request.phase()?));
    ///         histogram.inspect(|sizes| sizes.record(rng.exp(1000.0)));
    ///         hold(1.secs())
    ///     })
    /// });
    /// sim.run_for(1.mins())?;
    /// assert_eq!(sim.report()["web.phases.0.size.count"], 2.0);
    /// # Ok::<(), RunError>(())
    /// ```
    pub fn by_phase(&self, name: &str, quantity: &str) -> ByPhase {
        let histogram = |(number, phase): (usize, &Phase)| {
            (self.phases.len() > 1 && phase.interarrival.is_some())
                .then(|| Histogram::new(format!("{name}.phases.{number}.{quantity}")))
        };
        ByPhase(self.phases.iter().enumerate().map(histogram).collect())
    }

    /// For a source of one's own, which is no [`Workload`](crate::Workload). Everything is drawn from `stream`.
    pub fn source(self, stream: Stream) -> ArrivalSource {
        ArrivalSource {
            is_empty: self.is_empty(),
            arrivals: self,
            stream,
            phase: 0,
            rest_of_phase: None,
            rest_of_group: 0,
        }
    }
}

/// A histogram for each phase of some arrivals; see [`Arrivals::by_phase`].
#[derive(Clone, Debug, Default)]
pub struct ByPhase(Vec<Option<Histogram>>);

impl ByPhase {
    /// That of `phase`, counted from 0. A pause has none, and nor have steady arrivals.
    #[inline]
    pub fn of(&self, phase: usize) -> Option<Histogram> {
        *self.0.get(phase)?
    }
}

/// [`Arrivals`] in progress.
#[derive(Debug)]
pub struct ArrivalSource {
    arrivals: Arrivals,
    stream: Stream,
    is_empty: bool,
    phase: usize,
    /// `None` until it is drawn.
    rest_of_phase: Option<Span>,
    rest_of_group: u64,
}

impl ArrivalSource {
    /// Waits for the next request, and returns its phase, counted from 0. `None` if there can be no request.
    ///
    /// The phases move on only during these waits, so call it again without letting time pass.
    #[inline]
    pub async fn wait(&mut self) -> Option<usize> {
        if self.is_empty {
            return None;
        }
        while self.rest_of_group == 0 {
            let Phase {
                interarrival,
                lasts,
            } = &self.arrivals.phases[self.phase];
            let draw = |time: &Dist<Span>| self.stream.draw(time);
            let rest = self.rest_of_phase.or_else(|| lasts.as_ref().map(draw));
            match interarrival
                .as_ref()
                .map(draw)
                .filter(|gap| rest.is_none_or(|rest| *gap <= rest))
            {
                Some(gap) => {
                    hold(gap).await;
                    self.rest_of_phase = rest.map(|rest| rest - gap);
                    self.rest_of_group = self.stream.draw(&self.arrivals.group);
                }
                None => {
                    hold(rest?).await;
                    (self.phase, self.rest_of_phase) =
                        ((self.phase + 1) % self.arrivals.phases.len(), None);
                }
            }
        }
        self.rest_of_group -= 1;
        Some(self.phase)
    }
}
