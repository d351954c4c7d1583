//! The one way to wait: ask, queue if need be, be granted, collect.
//!
//! A grant is set aside for its waiter at once, so nobody can slip in before that one resumes.
//! If the waiter is dropped instead, the grant goes back to the primitive and on to the next.

use std::fmt;
use std::mem::ManuallyDrop;
use std::panic::Location;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use futures::future::FusedFuture;

use super::line::{Line, Progress, Waiter};
use super::ranked::Place;
use crate::kernel::{Handle, Kernel, ProcessKey, ServiceState, Span, TraceKind, Wakeup};
use crate::stats::Label;

/// Traces what the running process does to a listed part, if the run is traced.
macro_rules! trace_action {
    ($kernel:expr, $label:expr, $($message:tt)+) => {
        if $label.is_traced($kernel) {
            $kernel.trace(crate::kernel::TraceKind::Act, Some($label.name()), format_args!($($message)+));
        }
    };
}
pub(super) use trace_action;

/// The rules of one thing that a part can be asked for.
pub(super) trait Service: Sized + 'static {
    type Part: 'static;
    type Ask;
    type Grant;
    type Output;

    /// Whether those who are granted then hold the part, so that a schedule can show them.
    const IS_HELD: bool = false;

    fn line(part: &mut Self::Part) -> &mut Line<Self>;

    /// Completes "waits for ...".
    fn wanted(ask: &Self::Ask, part: &Label) -> String;

    /// Who has the part, if only one process can.
    fn holder(_part: &Self::Part) -> Option<ProcessKey> {
        None
    }

    /// What a breakdown calls the part.
    fn part_name(part: &Label) -> &str {
        part.name()
    }

    /// The rank in the line of a request of this rank.
    #[inline]
    fn rank(_ask: &Self::Ask, rank: i64) -> i64 {
        rank
    }

    /// Serves a newcomer at once, or hands its request back to be queued.
    fn admit(
        part: &mut Self::Part,
        ask: Self::Ask,
        rank: i64,
        kernel: &Kernel,
    ) -> Result<Self::Grant, Self::Ask>;

    /// A newcomer has joined the line.
    #[inline]
    fn queued(_part: &mut Self::Part, _place: Place, _kernel: &Kernel) {}

    /// A waiter that has no grant is polled again, as it is when its priority changes.
    #[inline]
    fn still_waiting(_part: &mut Self::Part, _place: Place, _kernel: &Kernel) {}

    /// Serves a waiter that resumes without a grant, for what cannot be set aside beforehand.
    #[inline]
    fn retry(_part: &mut Self::Part, _place: Place) -> Option<Self::Grant> {
        None
    }

    /// Turns a grant into what the waiter gets.
    fn collect(
        part: &mut Self::Part,
        this: Handle<Self::Part>,
        grant: Self::Grant,
        kernel: &Kernel,
    ) -> Self::Output;

    /// A waiter has left the line.
    fn gave_up(_part: &mut Self::Part, _place: Place, _ask: &Self::Ask, _kernel: &Kernel) {}

    /// Whether a grant only tells its waiter that it has been turned out of the line.
    fn is_refusal(_grant: &Self::Grant) -> bool {
        false
    }

    /// A waiter has left without collecting its grant.
    fn take_back(_part: &mut Self::Part, _grant: Self::Grant, _kernel: &Kernel) {}
}

/// The rank in a line of a priority: higher priorities go first.
#[inline]
pub(super) fn rank_of(priority: i32) -> i64 {
    -i64::from(priority)
}

/// In place of a rank: the process's priority decides.
const BY_PRIORITY: i64 = i64::MIN;

enum Stage<A> {
    Unasked(A, i64, &'static Location<'static>),
    Queued(Place),
    Done,
}

/// The future of a request. It asks when first polled, and withdraws when dropped.
pub(super) struct Wait<S: Service> {
    pub(super) part: Handle<S::Part>,
    /// Emptied by `drop`, which is then small enough to be inlined.
    stage: ManuallyDrop<Stage<S::Ask>>,
}

// Nothing in it is ever pinned.
impl<S: Service> Unpin for Wait<S> {}

impl<S: Service> Wait<S> {
    #[inline]
    #[track_caller]
    pub(super) fn new(part: Handle<S::Part>, ask: S::Ask) -> Self {
        Wait::at(part, ask, Location::caller())
    }

    /// `location` is where the modeller asked.
    #[inline]
    pub(super) fn at(
        part: Handle<S::Part>,
        ask: S::Ask,
        location: &'static Location<'static>,
    ) -> Self {
        let stage = ManuallyDrop::new(Stage::Unasked(ask, BY_PRIORITY, location));
        Wait { part, stage }
    }

    /// The request and its rank, to be changed.
    #[inline]
    #[track_caller]
    pub(super) fn unasked(&mut self) -> (&mut S::Ask, &mut i64) {
        match &mut *self.stage {
            Stage::Unasked(ask, rank, _) => (ask, rank),
            _ => panic!("a request cannot be changed once it has been awaited"),
        }
    }

    #[inline]
    #[track_caller]
    pub(super) fn ranked(mut self, rank: i64) -> Self {
        *self.unasked().1 = rank.max(BY_PRIORITY + 1);
        self
    }

    /// A copy of this request, which must not have been awaited, that asks for `ask` instead.
    pub(super) fn with_ask(&self, ask: S::Ask) -> Self {
        let Stage::Unasked(_, rank, location) = *self.stage else {
            panic!("a request cannot be used again once it has been awaited")
        };
        let stage = ManuallyDrop::new(Stage::Unasked(ask, rank, location));
        Wait {
            part: self.part,
            stage,
        }
    }

    /// Takes over a waiter that its part has put in the line. `location` is where the modeller asked.
    pub(super) fn adopt(
        part: Handle<S::Part>,
        place: Place,
        location: &'static Location<'static>,
    ) -> Self {
        part.with(|part, kernel| {
            let waiter = &mut S::line(part).waiters[place];
            waiter.location = location;
            if kernel.is_traced() && matches!(waiter.progress, Progress::Asking { .. }) {
                trace_queued::<S>(part, place, kernel);
            }
        });
        let stage = ManuallyDrop::new(Stage::Queued(place));
        Wait { part, stage }
    }

    /// Where the modeller asked, until it is awaited.
    pub(super) fn location(&self) -> Option<&'static Location<'static>> {
        match *self.stage {
            Stage::Unasked(_, _, location) => Some(location),
            _ => None,
        }
    }

    /// The rank in the line that it would have if it were awaited now.
    pub(super) fn rank(&mut self) -> i64 {
        let (part, (ask, rank)) = (self.part, self.unasked());
        part.with(|_, kernel| line_rank::<S>(ask, *rank, kernel))
    }

    /// Its place, from when it queues until it collects its grant.
    pub(super) fn place(&self) -> Option<Place> {
        match *self.stage {
            Stage::Queued(place) => Some(place),
            _ => None,
        }
    }

    /// Withdraws it, as dropping it does.
    pub(super) fn give_up(&mut self) {
        abandon(self);
    }

    /// What awaiting it gives, if that takes no wait.
    pub(super) fn now(&mut self) -> Option<S::Output> {
        self.unasked();
        let (this, Stage::Unasked(ask, rank, location)) =
            (self.part, std::mem::replace(&mut *self.stage, Stage::Done))
        else {
            unreachable!("checked above")
        };
        this.with(|part, kernel| {
            kernel.count_step();
            let line_rank = line_rank::<S>(&ask, rank, kernel);
            match S::admit(part, ask, line_rank, kernel) {
                Ok(grant) => Some(finish::<S>(part, this, grant, Span::ZERO, kernel)),
                Err(ask) => {
                    *self.stage = Stage::Unasked(ask, rank, location);
                    None
                }
            }
        })
    }
}

#[inline(always)]
fn line_rank<S: Service>(ask: &S::Ask, rank: i64, kernel: &Kernel) -> i64 {
    S::rank(
        ask,
        if rank == BY_PRIORITY {
            rank_of(kernel.priority())
        } else {
            rank
        },
    )
}

#[inline(always)]
fn finish<S: Service>(
    part: &mut S::Part,
    this: Handle<S::Part>,
    grant: S::Grant,
    waited: Span,
    kernel: &Kernel,
) -> S::Output {
    S::line(part).stats.served(waited, kernel);
    S::collect(part, this, grant, kernel)
}

#[cold]
fn trace_queued<S: Service>(part: &mut S::Part, place: Place, kernel: &Kernel) {
    let holder = S::holder(part).and_then(|holder| kernel.id_of(holder));
    let line = S::line(part);
    let label = line.label();
    if !label.is_listed() {
        return;
    }
    let mut words = format!("waits for {}", S::wanted(line.ask(place), label));
    let has_others = S::IS_HELD && line.len() > 1;
    if has_others {
        words += &format!(", whose queue holds {}", line.len() - 1);
    }
    if let Some(holder) = holder {
        let link = if has_others { " and which is" } else { "" };
        words += &format!(",{link} held by {holder}");
    }
    kernel.trace(TraceKind::Wait, Some(label.name()), format_args!("{words}"));
    if S::IS_HELD {
        kernel.trace_state(kernel.running_key(), label.name(), ServiceState::Waiting);
    }
}

#[cold]
fn trace_withdrawn<S: Service>(line: &Line<S>, place: Place, kernel: &Kernel) {
    let (label, waiter) = (line.label(), &line.waiters[place]);
    match &waiter.progress {
        Progress::Asking { ask, .. } => trace_action!(
            kernel,
            label,
            "gives up waiting for {}",
            S::wanted(ask, label)
        ),
        Progress::Granted { grant, .. } if S::is_refusal(grant) => {
            trace_action!(kernel, label, "has been pushed out of the queue of {label}");
        }
        Progress::Granted { .. } => {
            trace_action!(kernel, label, "leaves {label} just as it is served")
        }
    }
    if S::IS_HELD && label.is_listed() {
        kernel.trace_state(waiter.process, label.name(), ServiceState::Withdrawn);
    }
}

/// Notes a wait that ends now, for the breakdown of the request.
#[cold]
fn log_wait<S: Service>(line: &Line<S>, waited: Span, kernel: &Kernel) {
    if line.label().is_listed() {
        let (part, now) = (S::part_name(line.label()), kernel.now());
        kernel.log_time(|log| log.visit(part.into(), now - waited, now, Span::ZERO));
    }
}

impl<S: Service> Future for Wait<S> {
    type Output = S::Output;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<S::Output> {
        let (this, waker) = (self.part, context.waker());
        let outcome = match *self.stage {
            Stage::Queued(place) => this.with(
                #[inline(always)]
                move |part, kernel| resume::<S>(part, this, place, waker, kernel),
            ),
            _ => match std::mem::replace(&mut *self.stage, Stage::Done) {
                Stage::Unasked(ask, rank, location) => this.with(
                    #[inline(always)]
                    move |part, kernel| {
                        kernel.count_step();
                        let rank = line_rank::<S>(&ask, rank, kernel);
                        match S::admit(part, ask, rank, kernel) {
                            Ok(grant) => Ok(finish::<S>(part, this, grant, Span::ZERO, kernel)),
                            Err(ask) => Err(join::<S>(part, ask, rank, location, waker, kernel)),
                        }
                    },
                ),
                _ => awaited_twice::<S>(this),
            },
        };
        let (stage, poll) = match outcome {
            Ok(output) => (Stage::Done, Poll::Ready(output)),
            Err(place) => (Stage::Queued(place), Poll::Pending),
        };
        self.stage = ManuallyDrop::new(stage);
        poll
    }
}

#[cold]
fn awaited_twice<S: Service>(part: Handle<S::Part>) -> ! {
    let label = part.with(|part, _| S::line(part).label().clone());
    panic!("a request to `{label}` was awaited twice")
}

/// Puts a newcomer in the line.
#[inline(always)]
fn join<S: Service>(
    part: &mut S::Part,
    ask: S::Ask,
    rank: i64,
    location: &'static Location<'static>,
    waker: &Waker,
    kernel: &Kernel,
) -> Place {
    let (line, wakeup) = (S::line(part), Wakeup::new(waker, kernel));
    let place = line.waiters.insert_with(
        rank,
        #[inline(always)]
        move || Waiter {
            wakeup,
            progress: Progress::Asking {
                ask,
                since: kernel.now(),
            },
            process: kernel.running_key(),
            location,
        },
    );
    line.stats.grow(kernel);
    if kernel.is_traced() {
        trace_queued::<S>(part, place, kernel);
    }
    S::queued(part, place, kernel);
    place
}

/// Collects the grant of a waiter, or leaves it in its place.
#[inline(always)]
fn resume<S: Service>(
    part: &mut S::Part,
    this: Handle<S::Part>,
    place: Place,
    waker: &Waker,
    kernel: &Kernel,
) -> Result<S::Output, Place> {
    if let Progress::Asking { .. } = S::line(part).waiters[place].progress
        && !poll_again::<S>(part, place, waker, kernel)
    {
        return Err(place);
    }
    match S::line(part).waiters.remove(place).progress {
        Progress::Granted { grant, waited } => {
            if kernel.logs_time() {
                log_wait(S::line(part), waited, kernel);
            }
            Ok(finish::<S>(part, this, grant, waited, kernel))
        }
        Progress::Asking { .. } => unreachable!("checked above"),
    }
}

/// Handles a poll of a waiter that has no grant. True if it has one now.
#[inline(never)]
fn poll_again<S: Service>(
    part: &mut S::Part,
    place: Place,
    waker: &Waker,
    kernel: &Kernel,
) -> bool {
    if let Some(grant) = S::retry(part, place) {
        S::line(part).set_aside(place, grant, kernel);
        return true;
    }
    let waiter = &mut S::line(part).waiters[place];
    (waiter.wakeup, waiter.process) = (Wakeup::new(waker, kernel), kernel.running_key());
    S::still_waiting(part, place, kernel);
    false
}

impl<S: Service> FusedFuture for Wait<S> {
    fn is_terminated(&self) -> bool {
        matches!(*self.stage, Stage::Done)
    }
}

impl<S: Service> Drop for Wait<S> {
    #[inline(always)]
    fn drop(&mut self) {
        if !self.is_terminated() {
            abandon(self);
        }
    }
}

#[inline(never)]
fn abandon<S: Service>(wait: &mut Wait<S>) {
    if let Stage::Queued(place) = std::mem::replace(&mut *wait.stage, Stage::Done) {
        withdraw::<S>(wait.part, place);
    }
}

fn withdraw<S: Service>(part: Handle<S::Part>, place: Place) {
    // The request and the waker are dropped only once the primitive is no longer borrowed.
    let _leftovers = part.try_with(|part, kernel| {
        let line = S::line(part);
        if kernel.is_traced() {
            trace_withdrawn(line, place, kernel);
        }
        if let Progress::Asking { .. } = line.waiters[place].progress {
            line.leave(place, kernel);
        }
        line.stats.withdrew(kernel);
        if kernel.logs_time() {
            let waited = match line.waiters[place].progress {
                Progress::Asking { since, .. } => kernel.now() - since,
                Progress::Granted { waited, .. } => waited,
            };
            log_wait(line, waited, kernel);
        }
        let Waiter {
            wakeup, progress, ..
        } = line.waiters.remove(place);
        match progress {
            Progress::Asking { ask, .. } => {
                S::gave_up(part, place, &ask, kernel);
                (Some(ask), wakeup)
            }
            Progress::Granted { grant, .. } => {
                S::take_back(part, grant, kernel);
                (None, wakeup)
            }
        }
    });
}

impl<S: Service> fmt::Debug for Wait<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Wait").field(&self.part).finish()
    }
}
