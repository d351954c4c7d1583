//! One queue for all cores.

use sojourn::Span;

use super::ready_queue::ReadyQueue;
use crate::computer::cpu::short_type_name;
use crate::computer::{Burst, Core, Cores, Dispatch, JobId, Policy, Scheduler, Sharing};

/// A [`Policy`] as a [`Scheduler`]: one queue for all cores. A burst takes the fastest idle core
/// that it may use.
#[derive(Debug)]
pub struct SharedQueue<P>(ReadyQueue<P>);

impl<P: Policy> SharedQueue<P> {
    /// A queue that `policy` orders.
    pub fn new(policy: P) -> SharedQueue<P> {
        SharedQueue(ReadyQueue::new(policy))
    }
}

impl<P: Policy> Scheduler for SharedQueue<P> {
    fn start(&mut self, cores: &mut Cores) {
        self.0.start(Sharing::AllCores, cores);
    }

    #[inline(always)]
    fn enqueue(&mut self, burst: Burst, cores: &mut Cores) {
        let has_idle_core = cores.wake_for(&burst);
        if self.0.push(burst, has_idle_core) {
            cores.request_review();
        }
    }

    #[inline(always)]
    fn pick(&mut self, core: Core, cores: &mut Cores) -> Option<Dispatch> {
        self.0.pop(core, cores)
    }

    #[inline(always)]
    fn running(&mut self, burst: &Burst, core: Core, cores: &mut Cores) {
        self.0.running(burst, core, cores);
    }

    #[inline(always)]
    fn ran(&mut self, burst: &Burst, _: Core, span: Span, cores: &mut Cores) {
        self.0.ran(burst, span, cores);
    }

    fn review(&mut self, cores: &mut Cores) {
        if self.0.review(cores.all(), cores) {
            cores.request_review();
        }
    }

    fn priority_changed(&mut self, job: JobId, _: i32, cores: &mut Cores) {
        self.0.priority_changed(job, cores);
    }

    fn job_ended(&mut self, job: JobId, _: &mut Cores) {
        self.0.policy.forget(job);
    }

    fn name(&self) -> String {
        short_type_name::<P>()
    }
}
