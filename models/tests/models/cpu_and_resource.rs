//! A `Resource` and a `Cpu` share no code, and under preemptive priority must make one schedule.

use sojourn::prelude::*;
use sojourn_models::computer::{Cpu, PreemptivePriority};

const JOBS: usize = 4000;

/// When each job ends, at a load of 0.9 with four priorities. Times are multiples of `grain`.
fn ends<F: Future + 'static>(
    servers: usize,
    grain: Span,
    make: impl FnOnce() -> Box<dyn Fn(i32, Span) -> F>,
) -> Vec<Time> {
    let mut sim = Simulation::new();
    let ends = sim.enter(|| {
        let (serve, rng) = (make(), Stream::new("load"));
        let (ends, mut arrival) = (Shared::new(vec![Time::MAX; JOBS]), Span::ZERO);
        let draw = |mean: Span| grain * (rng.exp(mean) / grain).ceil();
        for job in 0..JOBS {
            arrival += draw(10.secs() / (0.9 * servers as f64));
            let work = serve(rng.pick(4) as i32, draw(10.secs()));
            spawn_after(arrival, async move {
                work.await;
                ends.with(|ends| ends[job] = now());
            });
        }
        ends
    });
    sim.run().unwrap();
    ends.get()
}

#[test]
fn every_job_ends_at_the_same_time() {
    // With whole seconds, many arrivals and ends share an instant.
    for (servers, grain) in [1, 2, 4, 7]
        .map(|count| [(count, 1.nanos()), (count, 1.secs())])
        .concat()
    {
        let on_resource = ends(servers, grain, || {
            let pool = Resource::new("pool", servers as u64);
            Box::new(move |priority, work| {
                pool.acquire(1).priority(priority).preempt().use_for(work)
            })
        });
        let on_cpu = ends(servers, grain, || {
            let cpu = Cpu::builder("cpu").count(servers);
            let cpu = cpu.policy(PreemptivePriority::default()).build();
            Box::new(
                move |priority, work| async move { cpu.job().priority(priority).run(work).await },
            )
        });
        let differing = on_resource
            .iter()
            .zip(&on_cpu)
            .filter(|(one, other)| one != other);
        assert_eq!(
            differing.count(),
            0,
            "on {servers} servers, in steps of {grain}"
        );
        assert!(!on_cpu.contains(&Time::MAX));
    }
}
