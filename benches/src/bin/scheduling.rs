//! Times one CPU under round robin against a hand-written loop: `scheduling [CONTENDER JOBS]`.
//!
//! Jobs arrive at random at a load of 0.8, each with one burst of exp(1 s). The quantum is 300 ms.
//! The contender `periodic` is another model, for `python/scheduling.py`.

use std::collections::VecDeque;
use std::error::Error;

use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;
use rand_xoshiro::Xoshiro256PlusPlus;
use sojourn::prelude::*;
use sojourn_benches::usage::timed;
use sojourn_models::computer::{
    Burst, Core, Cores, Cpu, Dispatch, JobClass, RateMonotonic, RoundRobin, Scheduler,
};

const JOBS: u64 = 2_000_000;
const ROUNDS: usize = 9;
const GAP: Span = Span::from_nanos(1_250_000_000);
const BURST: Span = Span::from_nanos(1_000_000_000);
const QUANTUM: Span = Span::from_nanos(300_000_000);
/// With exponential bursts, round robin has the mean response of M/M/1.
const MEAN_RESPONSE: f64 = 5.0;

/// Runs about so many jobs, and returns their mean response in seconds.
type Contender = fn(u64) -> Result<f64, RunError>;

const CONTENDERS: [(&str, Contender); 3] = [
    ("loop", hand_written),
    ("built-in", built_in),
    ("own", own_scheduler_and_profile),
];

/// No event list, no processes, and no statistic but the mean.
fn hand_written(jobs: u64) -> Result<f64, RunError> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut draw = |mean: Span| mean.as_secs() * rng.sample::<f64, _>(Exp1);
    let mut ready: VecDeque<(f64, f64)> = VecDeque::new();
    let (mut now, mut next_arrival) = (0.0, draw(GAP));
    let (mut completed, mut total_response) = (0, 0.0);
    while completed < jobs {
        let running = ready.pop_front();
        now = running.map_or(next_arrival, |(_, left)| now + left.min(QUANTUM.as_secs()));
        while next_arrival <= now {
            ready.push_back((next_arrival, draw(BURST)));
            next_arrival += draw(GAP);
        }
        match running {
            Some((arrived, left)) if left > QUANTUM.as_secs() => {
                ready.push_back((arrived, left - QUANTUM.as_secs()));
            }
            Some((arrived, _)) => {
                completed += 1;
                total_response += now - arrived;
            }
            None => {}
        }
    }
    Ok(total_response / jobs as f64)
}

fn built_in(jobs: u64) -> Result<f64, RunError> {
    let mut sim = Simulation::new();
    sim.enter(|| {
        let cpu = Cpu::builder("cpu").policy(RoundRobin::new(QUANTUM)).build();
        let class = JobClass::open(Dist::exp(GAP)).burst(Dist::exp(BURST));
        class.start("job", cpu);
    });
    sim.run_for(GAP * jobs)?;
    Ok(sim.report()["jobs.job.response.mean"])
}

#[derive(Default)]
struct OwnRoundRobin(VecDeque<Burst>);

impl Scheduler for OwnRoundRobin {
    fn enqueue(&mut self, burst: Burst, cores: &mut Cores) {
        cores.wake_for(&burst);
        self.0.push_back(burst);
    }

    fn pick(&mut self, _: Core, _: &mut Cores) -> Option<Dispatch> {
        Some(self.0.pop_front()?.for_at_most(QUANTUM))
    }
}

async fn job(cpu: Cpu, mut rng: Draws) {
    cpu.run(rng.exp(BURST)).await;
}

fn own_scheduler_and_profile(jobs: u64) -> Result<f64, RunError> {
    let mut sim = Simulation::new();
    sim.enter(|| {
        let cpu = Cpu::builder("cpu")
            .scheduler(OwnRoundRobin::default())
            .build();
        Workload::open("job", Dist::exp(GAP)).start(move |rng| job(cpu, rng));
    });
    sim.run_for(GAP * jobs)?;
    Ok(sim.report()["job.response.mean"])
}

/// Four tasks under rate-monotonic scheduling. The answer is the mean response of the least urgent.
fn periodic(jobs: u64) -> Result<f64, RunError> {
    let mut sim = Simulation::new();
    sim.enter(|| {
        let cpu = Cpu::builder("cpu").policy(RateMonotonic::default()).build();
        for period in [10, 20, 50, 100] {
            let class = JobClass::periodic(1, period.millis()).burst(period.millis() / 5.0);
            class.start(&format!("every_{period}"), cpu);
        }
    });
    // Every 100 ms have 18 jobs.
    sim.run_for(100.millis() * (jobs / 18))?;
    Ok(sim.report()["jobs.every_100.response.mean"])
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn compare() -> Result<(), Box<dyn Error>> {
    let mut rounds = [[0.0; CONTENDERS.len()]; ROUNDS];
    for round in &mut rounds {
        for (nanos, (name, contender)) in round.iter_mut().zip(CONTENDERS) {
            let (mean, seconds) = timed(|| contender(JOBS));
            // The mean of so many jobs has a standard deviation of about 0.7%.
            if (mean? / MEAN_RESPONSE - 1.0).abs() > 0.04 {
                return Err(format!("`{name}` has a wrong mean response").into());
            }
            *nanos = seconds * 1e9 / JOBS as f64;
        }
    }
    println!("contender,ns_a_job,over_loop,over_built_in");
    for (index, (name, _)) in CONTENDERS.into_iter().enumerate() {
        let over = |other: usize| median(rounds.map(|round| round[index] / round[other]).into());
        let nanos = median(rounds.map(|round| round[index]).into());
        println!("{name},{nanos:.0},{:.2},{:.2}", over(0), over(1));
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [name, jobs] = arguments.as_slice() else {
        return compare();
    };
    let mut all = CONTENDERS
        .into_iter()
        .chain([("periodic", periodic as Contender)]);
    let found = all.find(|(known, _)| known == name);
    let (_, contender) = found.ok_or("the contenders are loop, built-in, own and periodic")?;
    println!("mean={}", contender(jobs.parse()?)?);
    Ok(())
}
