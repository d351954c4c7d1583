//! A user process described by distributions.

use std::sync::Arc;

use sojourn::{Dist, Draws, Span, TimeUnits};

use super::message::Service;
use super::user::User;

#[derive(Clone, Debug, PartialEq)]
struct Waits {
    interval: Dist<Span>,
    length: Dist<Span>,
}

/// The behaviour of a user process, as in MNSS. A new one computes for ever.
///
/// Each interval counts the process's own computing, at speed 1, apart from the others. When several
/// end together, the order is completion, request, long wait, short wait; the loser of a tie comes
/// right after the next launch.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Profile {
    cpu_time: Option<Dist<Span>>,
    requests: Option<(Dist<Span>, Arc<Profile>)>,
    long_waits: Option<Waits>,
    short_waits: Option<Waits>,
    message_bytes: Dist<u64>,
    memory_bytes: Dist<u64>,
    priority: Option<i32>,
}

impl Default for Profile {
    fn default() -> Profile {
        Profile::new()
    }
}

impl Profile {
    /// A process that only computes.
    pub fn new() -> Profile {
        Profile {
            cpu_time: None,
            requests: None,
            long_waits: None,
            short_waits: None,
            message_bytes: Dist::constant(100),
            memory_bytes: Dist::constant(0),
            priority: None,
        }
    }

    /// Completes after computing for `time`.
    pub fn cpu_time(self, time: impl Into<Dist<Span>>) -> Profile {
        let cpu_time = Some(time.into());
        Profile { cpu_time, ..self }
    }

    /// Makes a remote request after each `interval`, which another node serves as `remote`.
    ///
    /// # Panics
    /// If `remote` never completes, or makes requests itself.
    #[track_caller]
    pub fn requests(self, interval: impl Into<Dist<Span>>, remote: Profile) -> Profile {
        assert!(
            remote.cpu_time.is_some(),
            "a remote profile needs a `cpu_time`, or it never responds"
        );
        assert!(
            remote.requests.is_none(),
            "a remote profile cannot make requests"
        );
        let requests = Some((interval.into(), Arc::new(remote)));
        Profile { requests, ..self }
    }

    /// Gives up the CPU for `length` after each `interval`.
    pub fn long_waits(
        self,
        interval: impl Into<Dist<Span>>,
        length: impl Into<Dist<Span>>,
    ) -> Profile {
        let (interval, length) = (interval.into(), length.into());
        let long_waits = Some(Waits { interval, length });
        Profile { long_waits, ..self }
    }

    /// Waits on the CPU for `length` after each `interval`.
    pub fn short_waits(
        self,
        interval: impl Into<Dist<Span>>,
        length: impl Into<Dist<Span>>,
    ) -> Profile {
        let (interval, length) = (interval.into(), length.into());
        let short_waits = Some(Waits { interval, length });
        Profile {
            short_waits,
            ..self
        }
    }

    /// The size of its requests or, for a remote profile, its response. The default is 100.
    pub fn message_bytes(self, bytes: impl Into<Dist<u64>>) -> Profile {
        let message_bytes = bytes.into();
        Profile {
            message_bytes,
            ..self
        }
    }

    /// The memory that it needs, drawn once for each process. The default is none.
    pub fn memory_bytes(self, bytes: impl Into<Dist<u64>>) -> Profile {
        let memory_bytes = bytes.into();
        Profile {
            memory_bytes,
            ..self
        }
    }

    /// Its priority, for a [policy](super::Machine::user_policy) that heeds one. Higher goes first. The default is 0.
    pub fn priority(self, priority: i32) -> Profile {
        let priority = Some(priority);
        Profile { priority, ..self }
    }

    /// The smallest size of the profile's requests and their responses, or `u64::MAX` if it makes no requests.
    #[cfg(feature = "scenario")]
    pub(crate) fn least_message_bytes(&self) -> u64 {
        self.remote().map_or(u64::MAX, |remote| {
            self.message_bytes.min().min(remote.message_bytes.min())
        })
    }

    pub(super) fn remote(&self) -> Option<&Arc<Profile>> {
        self.requests.as_ref().map(|(_, remote)| remote)
    }

    /// Serves a request, and returns the size of the response.
    pub(super) async fn respond(self: Arc<Profile>, user: User, mut rng: Draws) -> u64 {
        self.follow(user, &mut rng, async |_, _| {
            unreachable!("a remote profile makes no requests")
        })
        .await;
        rng.draw(&self.message_bytes)
    }

    /// Runs a local process, whose requests go to `service` on the nodes that `destination` picks.
    pub(super) async fn run(
        &self,
        user: User,
        mut rng: Draws,
        service: Option<Service>,
        destination: impl Fn(&mut Draws) -> usize,
    ) {
        let request = async |user: &mut User, rng: &mut Draws| {
            let service = service.expect("a profile with requests has a service");
            user.request(destination(rng), service, rng.draw(&self.message_bytes))
                .await;
        };
        self.follow(user, &mut rng, request).await;
    }

    async fn follow(
        &self,
        mut user: User,
        rng: &mut Draws,
        request: impl AsyncFn(&mut User, &mut Draws),
    ) {
        user.set_memory_bytes(rng.draw(&self.memory_bytes));
        if let Some(priority) = self.priority {
            user.set_priority(priority);
        }
        let mut completion = Countdown::new(self.cpu_time.as_ref(), rng);
        let mut next_request =
            Countdown::new(self.requests.as_ref().map(|(interval, _)| interval), rng);
        let mut long_wait =
            Countdown::new(self.long_waits.as_ref().map(|waits| &waits.interval), rng);
        let mut short_wait =
            Countdown::new(self.short_waits.as_ref().map(|waits| &waits.interval), rng);
        loop {
            let mut all = [
                &mut completion,
                &mut next_request,
                &mut long_wait,
                &mut short_wait,
            ];
            // With nothing ahead it computes for ever, a day at a time.
            let work = all
                .iter()
                .filter_map(|countdown| countdown.left)
                .fold(1.days(), Span::min);
            all.iter_mut()
                .for_each(|countdown| countdown.left = countdown.left.map(|left| left - work));
            user.compute(work).await;

            if completion.left == Some(Span::ZERO) {
                return;
            } else if next_request.restart_if_over(rng) {
                request(&mut user, rng).await;
            } else if let Some(waits) = self
                .long_waits
                .as_ref()
                .filter(|_| long_wait.restart_if_over(rng))
            {
                user.long_wait(rng.draw(&waits.length)).await;
            } else if let Some(waits) = self
                .short_waits
                .as_ref()
                .filter(|_| short_wait.restart_if_over(rng))
            {
                user.short_wait(rng.draw(&waits.length)).await;
            }
        }
    }
}

/// The computing left before something happens, if it ever does.
struct Countdown<'a> {
    interval: Option<&'a Dist<Span>>,
    left: Option<Span>,
}

impl<'a> Countdown<'a> {
    fn new(interval: Option<&'a Dist<Span>>, rng: &mut Draws) -> Countdown<'a> {
        let left = interval.map(|interval| rng.draw(interval));
        Countdown { interval, left }
    }

    fn restart_if_over(&mut self, rng: &mut Draws) -> bool {
        let is_over = self.left == Some(Span::ZERO);
        if is_over {
            *self = Countdown::new(self.interval, rng);
        }
        is_over
    }
}
