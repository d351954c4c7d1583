//! Makes the requests of a workload as they fall due.
//!
//! Each request is a process. A user of a closed or periodic workload has no process of its own: its
//! request starts the next.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use super::arrivals::ByPhase;
use super::requests::{ActiveRequest, Purpose, Requests, Running};
use super::{ArrivalSource, Kind, ProfileOutput, Workload};
use crate::kernel::{Span, hold, now, process};
use crate::random::{Dist, Draws, Stream};

/// A workload at work, with its profile `P`.
struct Generator<P> {
    running: Rc<Running>,
    profile: RefCell<P>,
    users: u64,
    limit: u64,
}

pub(super) fn start<P, F>(workload: &Workload, requests: Requests, profile: P)
where
    P: FnMut(Draws) -> F + 'static,
    F: Future<Output: ProfileOutput> + 'static,
{
    let generator = Rc::new(Generator {
        running: requests.running(),
        profile: RefCell::new(profile),
        users: workload.users as u64,
        limit: workload.limit,
    });
    let start_of = |user: usize| {
        let share =
            u128::from(workload.phase_in.as_nanos()) * user as u128 / workload.users as u128;
        workload.offset + Span::from_nanos(share as u64)
    };
    let name = workload.name.clone();
    let sources = match &workload.kind {
        Kind::Open(arrivals) => {
            let responses = match workload.is_measured {
                true => arrivals.by_phase(&name, "response"),
                false => ByPhase::default(),
            };
            let stream = Stream::new(format!("{name}.arrivals"));
            let arrivals = generator.open(arrivals.clone().source(stream), responses);
            let source = process(name).unlisted().after(workload.offset);
            vec![source.spawn(arrivals)]
        }
        Kind::Closed { think } => {
            let think = Rc::new(think.clone());
            for user in 0..workload.users {
                Rc::clone(&generator).think(Rc::clone(&think), user as u64 + 1, start_of(user));
            }
            Vec::new()
        }
        Kind::Periodic { period } => (0..workload.users)
            .map(|user| {
                let releases = Rc::clone(&generator).periodic(user, *period);
                let source = process(name.clone()).unlisted().after(start_of(user));
                source.spawn(releases)
            })
            .collect(),
        Kind::Submitted => Vec::new(),
    };
    requests.running().sources.replace(sources);
}

/// A periodic user's requests that wait for the one in progress. `None` if none is in progress.
type Backlog = Rc<RefCell<Option<VecDeque<ActiveRequest>>>>;

impl<P, F> Generator<P>
where
    P: FnMut(Draws) -> F + 'static,
    F: Future<Output: ProfileOutput> + 'static,
{
    #[inline]
    fn serve(&self, active: ActiveRequest) -> impl Future {
        active.serve(|rng| self.profile.borrow_mut()(rng))
    }

    async fn open(self: Rc<Self>, mut arrivals: ArrivalSource, responses: ByPhase) {
        for number in 1..=self.limit {
            let Some(phase) = arrivals.wait().await else {
                return;
            };
            let response = responses.of(phase);
            let (request, this) = (self.running.arrival(number, phase), Rc::clone(&self));
            self.running
                .spawn(Rc::clone(&request), Span::ZERO, async move {
                    this.serve(this.running.admit(request).also_in(response))
                        .await;
                });
        }
    }

    /// Has the user of request `number` think after `delay`, and then make it.
    fn think(self: Rc<Self>, think: Rc<Dist<Span>>, number: u64, delay: Span) {
        if number > self.limit || self.running.is_stopped.get() {
            return;
        }
        let running = Rc::clone(&self.running);
        let delay = delay + Purpose::Thinking.draws(running.key_of(number)).draw(&think);
        let user = ((number - 1) % self.users) as usize;
        let request = running.request(number, Some(user), now() + delay);
        running.spawn(Rc::clone(&request), delay, async move {
            if !self.running.is_stopped.get() {
                self.serve(self.running.admit(request)).await;
                let next = number + self.users;
                self.think(think, next, Span::ZERO);
            }
        });
    }

    async fn periodic(self: Rc<Self>, user: usize, period: Span) {
        let backlog = Backlog::default();
        for number in (user as u64 + 1..=self.limit).step_by(self.users as usize) {
            if number > self.users {
                hold(period).await;
            }
            let active = (self.running).admit(self.running.request(number, Some(user), now()));
            let mut waiting = backlog.borrow_mut();
            match &mut *waiting {
                Some(waiting) => waiting.push_back(active),
                None => {
                    *waiting = Some(VecDeque::new());
                    Rc::clone(&self).begin_periodic(active, Rc::clone(&backlog));
                }
            }
        }
    }

    fn begin_periodic(self: Rc<Self>, active: ActiveRequest, backlog: Backlog) {
        let (running, request) = (Rc::clone(&self.running), Rc::clone(&active.request));
        running.spawn(request, Span::ZERO, async move {
            self.serve(active).await;
            let next = backlog.borrow_mut().as_mut().and_then(VecDeque::pop_front);
            match next {
                Some(next) => self.begin_periodic(next, backlog),
                None => *backlog.borrow_mut() = None,
            }
        });
    }
}
