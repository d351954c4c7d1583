use sojourn::prelude::*;
use sojourn_models::computer::{Burst, Cpu, Policy};
use sojourn_models::hpc::{Machine, Network};
use sojourn_models::network::{LinkSpec, Topology};

/// What happened when, as `name@seconds`.
#[derive(Clone, Copy)]
pub(crate) struct Diary(Shared<Vec<String>>);

impl Diary {
    pub(crate) fn note(self, what: impl std::fmt::Display) {
        self.0
            .with(|notes| notes.push(format!("{what}@{}", now().as_secs())));
    }

    /// Starts `work` at second `start`, and notes its end.
    pub(crate) fn at(self, start: u32, name: &'static str, work: impl Future + 'static) {
        spawn_after(start.secs(), async move {
            work.await;
            self.note(name);
        });
    }
}

/// Runs what `setup` starts until nothing is left, and returns the diary and the report.
pub(crate) fn story(setup: impl FnOnce(Diary)) -> (String, Report) {
    let mut sim = Simulation::new();
    let diary = sim.enter(|| Diary(Shared::new(Vec::new())));
    sim.enter(|| setup(diary));
    sim.run().unwrap();
    (diary.0.get().join(" "), sim.report())
}

/// The report on what `setup` starts, after `span`.
pub(crate) fn report_after<T>(span: Span, setup: impl FnOnce() -> T) -> Report {
    let mut sim = Simulation::new();
    sim.enter(setup);
    sim.run_for(span).unwrap();
    sim.report()
}

/// The message of the panic that `main` ends in.
pub(crate) fn failure(main: impl Future + 'static) -> String {
    match Simulation::new().block_on(main) {
        Err(RunError::Panicked { message, .. }) => message,
        other => panic!("expected a panic, got {:?}", other.map(drop)),
    }
}

/// Allows only for the rounding of seconds, which is far below a nanosecond.
#[track_caller]
pub(crate) fn assert_metrics(report: &Report, expected: &[(&str, f64)]) {
    for &(name, expected) in expected {
        let value = report[name];
        assert!(
            (value - expected).abs() < 1e-10,
            "{name} is {value}, not {expected}"
        );
    }
}

/// Allows 2.5 half-widths, about five standard errors, and asks for an interval that can tell.
#[track_caller]
pub(crate) fn assert_covers(report: &Report, name: &str, theory: f64) {
    let (mean, half_width) = (
        report[name],
        report.get(name).unwrap().half_width().unwrap(),
    );
    assert!(
        half_width < 0.03 * theory,
        "{name} is too uncertain: ± {half_width}"
    );
    assert!(
        (mean - theory).abs() <= 2.5 * half_width,
        "{name} is {mean} ± {half_width}, not {theory}"
    );
}

/// Sixteen replications of `span` each, after a warm-up of a twentieth of that.
pub(crate) fn steady_state<T>(span: Span, setup: impl Fn() -> T + Sync) -> Report {
    let run = |sim: &mut Simulation| {
        sim.enter(&setup);
        sim.warm_up(span / 20.0)?;
        sim.run_for(span)
    };
    Experiment::driven(run).replications(16).run().unwrap()
}

pub(crate) async fn system_burst(cpu: Cpu, seconds: u32) {
    cpu.job().system().run(seconds.secs()).await;
}

/// A modeller's preemptive policy: the lowest key runs, and equals go in order of arrival.
pub(crate) struct Lowest {
    key: fn(&Burst) -> i64,
    queue: Vec<Burst>,
}

impl Lowest {
    pub(crate) fn by(key: fn(&Burst) -> i64) -> Lowest {
        let queue = Vec::new();
        Lowest { key, queue }
    }

    pub(crate) fn most_urgent() -> Lowest {
        Lowest::by(|burst| -i64::from(burst.priority()))
    }

    pub(crate) fn shortest_remaining() -> Lowest {
        Lowest::by(|burst| burst.remaining().as_nanos() as i64)
    }
}

impl Policy for Lowest {
    fn push(&mut self, burst: Burst) {
        self.queue.push(burst);
    }

    fn pop(&mut self) -> Option<Burst> {
        let rank = |burst: &Burst| ((self.key)(burst), burst.number());
        let index = (0..self.queue.len()).min_by_key(|index| rank(&self.queue[*index]))?;
        Some(self.queue.swap_remove(index))
    }

    fn preempts(&self, arrival: &Burst, running: &Burst) -> bool {
        (self.key)(arrival) < (self.key)(running)
    }
}

/// A chain of `machine`s, on whose links a byte takes 1 ms.
pub(crate) fn chain_of(nodes: usize, machine: Machine) -> Network {
    let routes = Topology::chain(nodes).routes().unwrap();
    let network = Network::builder(routes, LinkSpec::baud(8000));
    network.machine(machine).build()
}

/// A chain of the thesis's computers. In ms: switch 100, slice 500, generation 200, routing 100.
pub(crate) fn chain(nodes: usize) -> Network {
    chain_of(nodes, Machine::new())
}

pub(crate) type MakePolicy = fn() -> Box<dyn Policy>;

/// Every built-in policy, with quanta of 250 ms.
pub(crate) fn every_policy() -> [(&'static str, MakePolicy); 14] {
    use sojourn_models::computer::*;
    fn plain<P: Policy + Default>() -> Box<dyn Policy> {
        Box::new(P::default())
    }
    [
        ("fcfs", plain::<Fcfs>),
        ("round robin", || Box::new(RoundRobin::new(250.millis()))),
        ("priority", plain::<Priority>),
        ("preemptive priority", plain::<PreemptivePriority>),
        ("sjf", plain::<Sjf>),
        ("srpt", plain::<Srpt>),
        ("lcfs", plain::<LcfsPreemptive>),
        ("sharing", plain::<ProcessorSharing>),
        ("feedback", || {
            Box::new(Feedback::new(250.millis(), 3).boost(700.millis()))
        }),
        ("lottery", || {
            Box::new(Lottery::new(250.millis(), Stream::new("lottery")))
        }),
        ("weighted fair", || {
            Box::new(WeightedFair::new(250.millis()))
        }),
        ("edf", plain::<EarliestDeadline>),
        ("rate monotonic", plain::<RateMonotonic>),
        ("hpc", || Box::new(HpcPolicy::new(250.millis()))),
    ]
}
