//! The operating system's work above all other.

use std::collections::VecDeque;

use sojourn::Span;

use super::IntoScheduler;
use crate::computer::policies::take_first_for;
use crate::computer::{Burst, Core, Cores, Dispatch, JobId, Scheduler, Timer};

/// Runs [system](crate::computer::Job::system) bursts first come, first served, above the users of
/// another scheduler or policy, which never sees them.
///
/// A system burst that finds no idle core interrupts a user at once. Under a policy, that user then
/// resumes first, with the rest of its slice.
///
/// ```
/// use sojourn::prelude::*;
/// use sojourn_models::computer::{Cpu, Sjf, SystemFirst};
///
/// Simulation::new().block_on(async {
///     let cpu = Cpu::builder("cpu").scheduler(SystemFirst::new(Sjf::default())).build();
///     spawn(cpu.run(10.secs()));
///     hold(1.secs()).await;
///     cpu.job().system().run(2.secs()).await;
///     assert_eq!(now(), 3.secs().into());
/// })?;
/// # Ok::<(), RunError>(())
/// ```
#[derive(Debug)]
pub struct SystemFirst<S> {
    users: S,
    system: VecDeque<Burst>,
}

/// Whether the users' scheduler knows of a job.
#[derive(Default)]
struct IsUser(bool);

impl<S: Scheduler> SystemFirst<S> {
    /// Leaves the users to `users`.
    pub fn new<Kind>(users: impl IntoScheduler<Kind, Scheduler = S>) -> SystemFirst<S> {
        SystemFirst {
            users: users.into_scheduler(),
            system: VecDeque::new(),
        }
    }
}

impl<S: Scheduler> Scheduler for SystemFirst<S> {
    fn start(&mut self, cores: &mut Cores) {
        self.users.start(cores);
    }

    fn enqueue(&mut self, burst: Burst, cores: &mut Cores) {
        if !burst.is_system() {
            return self.users.enqueue(burst, cores);
        }
        cores.wake_for(&burst);
        cores.request_review();
        self.system.push_back(burst);
    }

    fn pick(&mut self, core: Core, cores: &mut Cores) -> Option<Dispatch> {
        match take_first_for(&mut self.system, core) {
            Some(burst) => Some(burst.to_end().protected()),
            None => self.users.pick(core, cores),
        }
    }

    fn review(&mut self, cores: &mut Cores) {
        let is_free = |core: &Core| cores.is_idle(*core) || cores.preemptible(*core).is_some();
        let mut waiting = self.system.iter().filter(|burst| cores.is_wanted(burst));
        let victim = if cores.all().any(|core| is_free(&core)) {
            waiting.find_map(|burst| cores.allowed(burst).find(is_free))
        } else {
            None
        };
        match victim {
            Some(core) => {
                cores.interrupt(core);
                cores.request_review();
            }
            None => self.users.review(cores),
        }
    }

    fn running(&mut self, burst: &Burst, core: Core, cores: &mut Cores) {
        if !burst.is_system() {
            self.users.running(burst, core, cores);
        }
    }

    fn ran(&mut self, burst: &Burst, core: Core, span: Span, cores: &mut Cores) {
        if !burst.is_system() {
            self.users.ran(burst, core, span, cores);
        }
    }

    fn timer(&mut self, timer: Timer, cores: &mut Cores) {
        self.users.timer(timer, cores);
    }

    fn job_began(&mut self, burst: &Burst, cores: &mut Cores) {
        if !burst.is_system() {
            *cores.state(burst.job()) = IsUser(true);
            self.users.job_began(burst, cores);
        }
    }

    fn job_blocked(&mut self, job: JobId, cores: &mut Cores) {
        if cores.state::<IsUser>(job).0 {
            self.users.job_blocked(job, cores);
        }
    }

    fn priority_changed(&mut self, job: JobId, before: i32, cores: &mut Cores) {
        if cores.state::<IsUser>(job).0 {
            self.users.priority_changed(job, before, cores);
        }
    }

    fn job_ended(&mut self, job: JobId, cores: &mut Cores) {
        if cores.state::<IsUser>(job).0 {
            self.users.job_ended(job, cores);
        }
    }

    fn name(&self) -> String {
        format!("SystemFirst<{}>", self.users.name())
    }
}
