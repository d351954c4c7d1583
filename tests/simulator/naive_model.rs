//! Random programs, played on the simulator and on a model that is too simple to be wrong: a list
//! searched for its least event, and queues searched for their best waiter.

use proptest::prelude::*;
use sojourn::Guard;
use sojourn::prelude::*;

use crate::support::seeded;

const CAPACITIES: [u64; 2] = [1, 3];

#[derive(Clone, Copy, Debug)]
enum Step {
    Hold(u64),
    /// Every wait has a limit, so that no program deadlocks.
    Acquire {
        pool: usize,
        units: u64,
        limit: u64,
    },
    ReleaseOldest,
    Send(usize),
    Receive {
        mailbox: usize,
        limit: u64,
    },
    Cancel(usize),
}

type Program = Vec<(i32, Vec<Step>)>;
/// The time, the process, its step, and what that gave: a message, or 1 for a grant.
type Log = Vec<(u64, usize, usize, Option<u64>)>;

fn programs() -> impl Strategy<Value = Program> {
    // Short delays make ties, and long ones reach the far levels of the event list.
    let delay = || prop_oneof![4 => 0..4_u64, 1 => (0..40_u32).prop_map(|power| 1 << power)];
    let step = prop_oneof![
        8 => delay().prop_map(Step::Hold),
        8 => (0..2_usize, 0..3_u64, delay()).prop_map(|(pool, units, limit)| Step::Acquire { pool, units: 1 + units % CAPACITIES[pool], limit }),
        6 => Just(Step::ReleaseOldest),
        5 => (0..2_usize).prop_map(Step::Send),
        5 => (0..2_usize, delay()).prop_map(|(mailbox, limit)| Step::Receive { mailbox, limit }),
        1 => (0..8_usize).prop_map(Step::Cancel),
    ];
    let process = (0..3, prop::collection::vec(step, 0..14));
    prop_oneof![9 => prop::collection::vec(process.clone(), 1..8), 1 => prop::collection::vec(process, 80..120)]
}

fn simulated(program: &Program) -> (Log, u64) {
    let mut sim = Simulation::new();
    let log = sim.enter(|| {
        let pools = CAPACITIES.map(|capacity| Resource::new("pool", capacity));
        let mailboxes = [(); 2].map(|()| Mailbox::<u64>::new("post"));
        let (log, sent, handles) = (
            Shared::new(Log::new()),
            Shared::new(0),
            Shared::new(Vec::<Option<Process<()>>>::new()),
        );
        for (me, (priority, steps)) in program.iter().cloned().enumerate() {
            let handle = process("p").priority(priority).spawn(async move {
                let mut held: Vec<Guard> = Vec::new();
                for (index, step) in steps.into_iter().enumerate() {
                    let mut result = None;
                    match step {
                        Step::Hold(delay) => hold(delay.nanos()).await,
                        Step::Acquire { pool, units, limit } => {
                            let guard = timeout(limit.nanos(), pools[pool].acquire(units))
                                .await
                                .ok();
                            result = guard.is_some().then_some(1);
                            held.extend(guard);
                        }
                        Step::ReleaseOldest => drop(held.drain(..held.len().min(1))),
                        Step::Send(mailbox) => {
                            sent.set(sent.get() + 1);
                            mailboxes[mailbox].send(sent.get());
                        }
                        Step::Receive { mailbox, limit } => {
                            result = timeout(limit.nanos(), mailboxes[mailbox].recv()).await.ok()
                        }
                        Step::Cancel(other) if other != me => {
                            handles
                                .with(|handles| handles.get_mut(other)?.take())
                                .map(Process::cancel);
                        }
                        Step::Cancel(_) => {}
                    }
                    log.with(|log| log.push((now().as_nanos(), me, index, result)));
                }
            });
            handles.with(|handles| handles.push(Some(handle)));
        }
        log
    });
    sim.run().unwrap();
    (log.get(), sim.now().as_nanos())
}

#[derive(Clone, Copy, PartialEq)]
enum Why {
    Wake,
    Timer,
}

#[derive(Default)]
struct Naive {
    program: Program,
    now: u64,
    /// In the order of scheduling.
    events: Vec<(u64, usize, Why)>,
    next_step: Vec<usize>,
    /// In the order of asking.
    waiting: Vec<usize>,
    /// Who is in the middle of a step, and what has been granted to them.
    suspended: Vec<Option<Option<u64>>>,
    held: Vec<Vec<(usize, u64)>>,
    free: [u64; 2],
    messages: [Vec<u64>; 2],
    sent: u64,
    log: Log,
}

impl Naive {
    fn run(program: &Program) -> (Log, u64) {
        let count = program.len();
        let mut model = Naive {
            program: program.clone(),
            events: (0..count).map(|process| (0, process, Why::Wake)).collect(),
            next_step: vec![0; count],
            suspended: vec![None; count],
            held: vec![Vec::new(); count],
            free: CAPACITIES,
            ..Naive::default()
        };
        while let Some(least) = (0..model.events.len()).min_by_key(|index| model.events[*index].0) {
            let (time, process, why) = model.events.remove(least);
            model.now = time;
            model.resume(process, why);
        }
        (model.log, model.now)
    }

    fn step(&self, process: usize) -> Option<Step> {
        self.program[process]
            .1
            .get(self.next_step[process])
            .copied()
    }

    /// Gives the best waiter for each part what it wants, for as long as that is there.
    fn serve(&mut self, running: usize) {
        for part in 0..4 {
            let wants_part = |model: &Naive, process: usize| match model.step(process) {
                Some(Step::Acquire { pool, .. }) => pool == part,
                Some(Step::Receive { mailbox, .. }) => mailbox + 2 == part,
                _ => false,
            };
            while let Some(best) = self
                .waiting
                .iter()
                .copied()
                .filter(|process| wants_part(self, *process))
                .min_by_key(|process| -self.program[*process].0)
            {
                let grant = match self.step(best) {
                    Some(Step::Acquire { pool, units, .. }) if units <= self.free[pool] => {
                        self.free[pool] -= units;
                        1
                    }
                    Some(Step::Receive { mailbox, .. }) if !self.messages[mailbox].is_empty() => {
                        self.messages[mailbox].remove(0)
                    }
                    _ => break,
                };
                self.waiting.retain(|process| *process != best);
                self.suspended[best] = Some(Some(grant));
                if best != running && !self.events.contains(&(self.now, best, Why::Wake)) {
                    self.events.push((self.now, best, Why::Wake));
                }
            }
        }
    }

    fn stop_waiting(&mut self, process: usize) {
        self.waiting.retain(|other| *other != process);
        self.events
            .retain(|(_, other, why)| (*other, *why) != (process, Why::Timer));
    }

    fn resume(&mut self, me: usize, why: Why) {
        let mut timer_fired = why == Why::Timer;
        while let Some(step) = self.step(me) {
            if self.suspended[me].is_none() {
                self.begin(me, step);
            }
            let result = self.suspended[me].flatten();
            if self.suspended[me]
                .take_if(|grant| grant.is_some() || timer_fired)
                .is_none()
                && self.suspended[me].is_some()
            {
                return;
            }
            timer_fired = false;
            self.stop_waiting(me);
            self.serve(me);
            if let (Step::Acquire { pool, units, .. }, Some(_)) = (step, result) {
                self.held[me].push((pool, units));
            }
            self.log.push((self.now, me, self.next_step[me], result));
            self.next_step[me] += 1;
        }
        self.end(me, me);
    }

    fn begin(&mut self, me: usize, step: Step) {
        match step {
            Step::Hold(limit) | Step::Acquire { limit, .. } | Step::Receive { limit, .. } => {
                self.suspended[me] = Some(None);
                self.waiting.push(me);
                self.events.push((self.now + limit, me, Why::Timer));
            }
            Step::ReleaseOldest => self.release_oldest(me, me),
            Step::Send(mailbox) => {
                self.sent += 1;
                self.messages[mailbox].push(self.sent);
            }
            Step::Cancel(other) if other != me && other < self.program.len() => self.end(other, me),
            Step::Cancel(_) => {}
        }
        self.serve(me);
    }

    fn release_oldest(&mut self, process: usize, running: usize) {
        if !self.held[process].is_empty() {
            let (pool, units) = self.held[process].remove(0);
            self.free[pool] += units;
            self.serve(running);
        }
    }

    fn end(&mut self, process: usize, running: usize) {
        self.stop_waiting(process);
        match (self.step(process), self.suspended[process].take().flatten()) {
            (Some(Step::Acquire { pool, units, .. }), Some(_)) => self.free[pool] += units,
            (Some(Step::Receive { mailbox, .. }), Some(message)) => {
                self.messages[mailbox].push(message);
                self.messages[mailbox].sort_unstable();
            }
            _ => {}
        }
        self.next_step[process] = usize::MAX;
        self.events.retain(|(_, other, _)| *other != process);
        self.serve(running);
        (0..self.held[process].len()).for_each(|_| self.release_oldest(process, running));
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn everything_happens_in_the_same_order_at_the_same_time(program in programs()) {
        prop_assert_eq!(simulated(&program), Naive::run(&program));
    }
}
