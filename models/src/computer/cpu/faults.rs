//! What can stop a burst before its end.

use std::fmt;

use sojourn::Span;

/// Why a job has to leave the CPU for a while.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// It needs a page.
    Page,
    /// It needs a segment.
    Segment,
    /// Anything else, such as a system call.
    Other,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Fault::Page => "a page fault",
            Fault::Segment => "a segment fault",
            Fault::Other => "a fault",
        })
    }
}

/// Predicts a job's faults and handles them: Green's `NEXTPF`, `GET_PAGE`, `GET_SEG` and `OTHER`.
///
/// The CPU keeps a clone, so it is a handle to the job's state. Handlers run in the job's process,
/// off the CPU, and do nothing by default. See [`Job::run_with`](super::Job::run_with).
///
/// ```
/// use sojourn::prelude::*;
/// use sojourn_models::computer::{Cpu, Fault, Faults};
///
/// /// Makes a call that takes 5 ms after every 10 ms of work.
/// #[derive(Clone, Copy)]
/// struct Calls(Shared<Span>);
///
/// impl Faults for Calls {
///     fn next_fault(&self) -> Option<(Span, Fault)> {
///         Some((10.millis() - self.0.get(), Fault::Other))
///     }
///
///     fn ran(&self, work: Span) {
///         self.0.with(|since_call| *since_call += work);
///     }
///
///     async fn other(&self) {
///         self.0.set(Span::ZERO);
///         hold(5.millis()).await;
///     }
/// }
///
/// Simulation::new().block_on(async {
///     let calls = Calls(Shared::new(Span::ZERO));
///     Cpu::new("cpu").job().run_with(25.millis(), &calls).await;
///     assert_eq!(now(), 35.millis().into());
/// })?;
/// # Ok::<(), RunError>(())
/// ```
pub trait Faults: Clone + 'static {
    /// The work, at speed 1, until the next fault, and its kind.
    ///
    /// It is asked whenever the job starts a turn on a CPU, and nothing revises the answer during
    /// that turn. A fault at the very end of a burst is left for the next.
    fn next_fault(&self) -> Option<(Span, Fault)>;

    /// Learns how much work a turn got done, unless the burst was withdrawn.
    fn ran(&self, work: Span);

    /// Handles [`Fault::Page`].
    fn get_page(&self) -> impl Future<Output = ()> {
        async {}
    }

    /// Handles [`Fault::Segment`].
    fn get_segment(&self) -> impl Future<Output = ()> {
        async {}
    }

    /// Handles [`Fault::Other`].
    fn other(&self) -> impl Future<Output = ()> {
        async {}
    }
}

/// The part of [`Faults`] that the CPU needs, as a trait object.
pub(super) trait Predictor {
    fn next_fault(&self) -> Option<(Span, Fault)>;
    fn ran(&self, work: Span);
}

impl<F: Faults> Predictor for F {
    fn next_fault(&self) -> Option<(Span, Fault)> {
        Faults::next_fault(self)
    }

    fn ran(&self, work: Span) {
        Faults::ran(self, work);
    }
}
