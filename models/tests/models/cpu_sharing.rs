//! Processor sharing against a plain calculation that updates every job at every event.

use sojourn::prelude::*;
use sojourn_models::computer::{Cpu, ProcessorSharing};

use crate::support::{assert_metrics, story};

/// When each job of (arrival, work, patience) ends or gives up.
fn naive_ends(jobs: &[[f64; 3]], cpus: f64) -> Vec<f64> {
    let (mut time, mut ends) = (0.0, vec![f64::NAN; jobs.len()]);
    let mut left: Vec<f64> = jobs.iter().map(|job| job[1]).collect();
    while ends.iter().any(|end| end.is_nan()) {
        let present: Vec<usize> = (0..jobs.len())
            .filter(|job| jobs[*job][0] <= time && ends[*job].is_nan())
            .collect();
        let rate = (cpus / present.len() as f64).min(1.0);
        let leaves = |job: usize| (time + left[job] / rate).min(jobs[job][0] + jobs[job][2]);
        let arrivals = jobs
            .iter()
            .map(|job| job[0])
            .filter(|arrival| *arrival > time);
        let next = arrivals
            .chain(present.iter().map(|job| leaves(*job)))
            .fold(f64::MAX, f64::min);
        present
            .iter()
            .filter(|job| leaves(**job) <= next)
            .for_each(|job| ends[*job] = next);
        present
            .iter()
            .for_each(|job| left[*job] -= (next - time) * rate);
        time = next;
    }
    ends
}

#[test]
fn every_end_is_right_to_the_rounding_of_time() {
    for seed in 0..100 {
        let work = Simulation::seeded(seed).block_on(async move {
            let rng = Stream::new("case");
            let cpus = rng.between(1, 3);
            let cpu = Cpu::builder("cpu")
                .count(cpus)
                .policy(ProcessorSharing::default())
                .build();
            let jobs: Vec<[Span; 3]> = (0..30)
                .map(|_| [10, 1, 20].map(|mean| rng.exp(mean.secs())))
                .collect();
            let start = |&[arrival, work, patience]: &[Span; 3]| {
                spawn_after(arrival, async move {
                    let _ = timeout(patience, cpu.run(work)).await;
                    now().as_secs()
                })
            };
            let processes: Vec<_> = jobs.iter().map(start).collect();
            let jobs: Vec<[f64; 3]> = jobs.iter().map(|job| job.map(Span::as_secs)).collect();
            for (process, expected) in processes.into_iter().zip(naive_ends(&jobs, cpus as f64)) {
                let end = process.await;
                // Each of 30 ends is rounded to a nanosecond.
                assert!(
                    (end - expected).abs() < 3e-8,
                    "seed {seed}: {end}, not {expected}"
                );
            }
        });
        work.unwrap();
    }
}

#[test]
fn a_crowd_ends_in_order_of_size_with_all_time_accounted_for() {
    const JOBS: u64 = 20_000;
    let (_, report) = story(|_| {
        let cpu = Cpu::builder("cpu")
            .policy(ProcessorSharing::default())
            .build();
        for size in 1..=JOBS {
            spawn(async move {
                cpu.run(size.micros()).await;
                // By then the smaller are done, and all others have had as much as this one.
                let served = size * (size + 1) / 2 + size * (JOBS - size);
                assert_eq!(now(), served.micros().into());
            });
        }
    });
    assert_metrics(
        &report,
        &[("cpu.utilization", 1.0), ("cpu.bursts", JOBS as f64)],
    );
}
