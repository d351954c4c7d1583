//! Bursts that need no scheduler.
//!
//! On a single first-come, first-served CPU with no switch cost, a burst that finds nothing else
//! there starts at once and runs to its end. Its own process can hold for that time, which saves
//! the four steps of handing it to the CPU's process and back.

use sojourn::{Activity, Shared, Span, current_process};

use super::pool::Pool;

/// The CPU, taken by a burst until this is dropped.
pub(super) struct Turn {
    pool: Shared<Pool>,
    pub(super) time: Span,
    is_done: bool,
    _activity: Activity,
}

/// Prints as the running process, which is looked up only if the run is traced.
struct Caller;

impl std::fmt::Display for Caller {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        current_process().fmt(f)
    }
}

impl Turn {
    /// Starts `work`, if no scheduling is involved.
    #[inline]
    pub(super) fn take(handle: Shared<Pool>, work: Span) -> Option<Turn> {
        handle.with(|pool| {
            let is_free =
                !pool.is_lent && pool.requests.is_empty() && pool.cores[0].occupant.is_none();
            let core_track = pool.lendable.filter(|_| is_free)?;
            pool.is_lent = true;
            let time = if pool.speed == 1.0 {
                work
            } else {
                pool.pace.time_for(work.as_nanos() as f64)
            };
            pool.track
                .wait(format_args!("needs {time} of {}", pool.track));
            let meters = &pool.meters;
            meters.ready_queue.map(|queue| queue.join().serve());
            meters.launches.add(1);
            meters.idle.add(-1.0);
            meters.user.add(1.0);
            let _activity = core_track.begin(format_args!("runs {Caller}"));
            Some(Turn {
                pool: handle,
                time,
                is_done: false,
                _activity,
            })
        })
    }

    #[inline]
    pub(super) fn finish(mut self) {
        self.is_done = true;
    }
}

impl Drop for Turn {
    #[inline]
    fn drop(&mut self) {
        self.pool.try_with(|pool| {
            pool.is_lent = false;
            pool.meters.idle.add(1.0);
            pool.meters.user.add(-1.0);
            if self.is_done {
                pool.meters.done.add(1);
                pool.track
                    .note(format_args!("has had its time on {}", pool.track));
            }
            if !pool.requests.is_empty() {
                pool.work_arrived.signal();
            }
        });
    }
}
