use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

use proptest::test_runner::{Config as ProptestConfig, RngSeed};
use sojourn::prelude::*;

/// Runs `main` to its end in a new simulation.
pub(crate) fn simulate<T: 'static>(main: impl Future<Output = T> + 'static) -> T {
    Simulation::new().block_on(main).unwrap()
}

/// The message of the panic that `main` ends in.
pub(crate) fn failure(main: impl Future + 'static) -> String {
    match Simulation::new().block_on(main) {
        Err(RunError::Panicked { message, .. }) => message,
        other => panic!("expected a panic, got {:?}", other.map(drop)),
    }
}

pub(crate) fn panic_message<T>(action: impl FnOnce() -> T) -> String {
    let payload = catch_unwind(AssertUnwindSafe(action))
        .err()
        .expect("a panic");
    let literal = payload.downcast_ref::<&str>().map(|text| text.to_string());
    literal
        .or(payload.downcast_ref::<String>().cloned())
        .unwrap()
}

/// What happened when, as `name@seconds`.
#[derive(Clone, Copy)]
pub(crate) struct Diary(Shared<Vec<String>>);

impl Diary {
    pub(crate) fn new() -> Diary {
        Diary(Shared::new(Vec::new()))
    }

    pub(crate) fn note(self, what: impl std::fmt::Display) {
        self.0
            .with(|notes| notes.push(format!("{what}@{}", now().as_secs())));
    }

    pub(crate) fn read(self) -> String {
        self.0.get().join(" ")
    }
}

/// Runs what `setup` starts until nothing is left, and returns the diary and the report.
pub(crate) fn story(setup: impl FnOnce(Diary)) -> (String, Report) {
    let mut sim = Simulation::new();
    let diary = sim.enter(Diary::new);
    sim.enter(|| setup(diary));
    sim.run().unwrap();
    (diary.read(), sim.report())
}

#[track_caller]
pub(crate) fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value - expected).abs() <= tolerance,
        "{value} is not {expected} ± {tolerance}"
    );
}

/// Allows 2.5 half-widths, about five standard errors, and asks for an interval that can tell.
#[track_caller]
pub(crate) fn assert_covers(report: &Report, name: &str, theory: f64) {
    let half_width = report.get(name).unwrap().half_width().unwrap();
    assert!(
        half_width < 0.04 * theory,
        "{name} is too uncertain: ± {half_width}"
    );
    assert_near(report[name], theory, 2.5 * half_width);
}

/// A seeded property test that leaves no files behind.
pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Output that can be read while a simulation holds a clone.
#[derive(Clone, Default)]
pub(crate) struct Page(Arc<Mutex<Vec<u8>>>);

impl Page {
    pub(crate) fn text(&self) -> String {
        String::from_utf8(self.0.lock().unwrap().clone()).unwrap()
    }
}

impl Write for Page {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Ann has the desk from 0 to 3 s. Bob comes at 1 s, has it until 6 s, and posts to the clerk.
pub(crate) fn office(sim: &Simulation) {
    sim.enter(|| {
        let (desk, post) = (Resource::new("desk", 1), Mailbox::new("post"));
        process("ann").spawn(desk.acquire(1).use_for(3.secs()));
        process("bob").after(1.secs()).spawn(async move {
            desk.acquire(1).use_for(3.secs()).await;
            tracing::info!(pages = 2, "signs");
            post.send(());
        });
        process("clerk").spawn(post.recv());
    });
}
