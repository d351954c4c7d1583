//! A job's side of the CPU.

use sojourn::{Level, Shared, Span, current_process, now, priority, reply};

use super::policy::{Facts, JobId, Reason};
use super::pool::{Pool, Request};

/// A series of bursts that a policy sees as one job; see [`Cpu::job`](super::Cpu::job).
///
/// A job that asks for its next burst at the instant when the last one ended keeps its CPU and
/// what is left of its slice, unless it calls [`leave`](Self::leave) in between.
#[derive(Debug)]
pub struct Job {
    pool: Shared<Pool>,
    id: JobId,
    priority: Option<i32>,
    is_system: bool,
    account: Option<Level>,
    last_core: Option<usize>,
}

impl Job {
    pub(super) fn new(pool: Shared<Pool>) -> Job {
        Job {
            pool,
            id: pool.with(|pool| {
                pool.jobs += 1;
                JobId(pool.jobs)
            }),
            priority: None,
            is_system: false,
            account: None,
            last_core: None,
        }
    }

    /// Gives it `priority` instead of the process's.
    #[must_use]
    pub fn priority(self, priority: i32) -> Job {
        let priority = Some(priority);
        Job { priority, ..self }
    }

    /// Makes it the operating system's: it pays no switch cost, and its time and waits are not the
    /// users'. Whether it goes first is up to the policy.
    #[must_use]
    pub fn system(self) -> Job {
        Job {
            is_system: true,
            ..self
        }
    }

    /// Raises `account` by one while the job runs, so that its [`area`](Level::area) is CPU time.
    #[must_use]
    pub fn charge_to(self, account: Level) -> Job {
        let account = Some(account);
        Job { account, ..self }
    }

    /// What [`Burst::job`](super::Burst::job) gives for its bursts.
    pub fn id(&self) -> JobId {
        self.id
    }

    /// Computes for the time that `work` takes at speed 1.
    pub async fn run(&mut self, work: Span) {
        let time = self
            .pool
            .with(|pool| pool.pace.time_for(work.as_nanos() as f64));
        self.occupy(time).await;
    }

    /// Executes a number of instructions.
    pub async fn execute(&mut self, instructions: u64) {
        let work = self
            .pool
            .with(|pool| pool.instruction_time.time_for(instructions as f64));
        self.run(work).await;
    }

    /// Has a CPU for `time` in all, whatever its speed.
    pub async fn occupy(&mut self, time: Span) {
        let (done, finished) = reply();
        let track = self.pool.with(|pool| pool.track);
        track.wait(format_args!("needs {time} of {track}"));
        let _withdrawal = self.pool.with(|pool| {
            pool.bursts += 1;
            let number = pool.bursts;
            let slot = pool.requests.insert(Request {
                number,
                done,
                owner: current_process(),
                account: self.account,
                wait: None,
                core: None,
                switched_on: None,
            });
            let burst = Facts {
                slot,
                number,
                job: self.id,
                priority: self.priority.unwrap_or_else(priority),
                is_system: self.is_system,
                reason: Reason::Arrived,
                arrived: now(),
                size: time,
                remaining: time,
                ran: Span::ZERO,
            };
            pool.submit(burst, self.last_core.take());
            Withdrawal {
                pool: self.pool,
                slot,
                number,
            }
        });
        self.last_core = finished.await.ok();
        track.note(format_args!("has had its time on {track}"));
    }

    /// Gives up the CPU, so that the next burst queues for it afresh.
    pub fn leave(&mut self) {
        self.last_core = None;
    }
}

/// Withdraws a burst that is dropped before its end.
struct Withdrawal {
    pool: Shared<Pool>,
    slot: usize,
    number: u64,
}

impl Drop for Withdrawal {
    fn drop(&mut self) {
        self.pool
            .try_with(|pool| pool.withdraw(self.slot, self.number));
    }
}
