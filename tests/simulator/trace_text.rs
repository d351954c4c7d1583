use std::io::{self, Write};
use std::process::Command;

use sojourn::prelude::*;

use crate::support::{Page, office};

/// The lines of a text trace, with single spaces and no trailing zeros.
fn lines(text: &str) -> Vec<String> {
    let tidy = |line: &str| {
        line.split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
            .replace(".000000000", "")
    };
    text.lines().map(tidy).collect()
}

fn traced(narrow: impl FnOnce(Trace) -> Trace, model: impl FnOnce(&Simulation)) -> Vec<String> {
    let (page, mut sim) = (Page::default(), Simulation::new());
    sim.trace(narrow(Trace::text_to(page.clone())));
    model(&sim);
    let _ = sim.run();
    lines(&page.text())
}

#[test]
fn it_tells_who_did_what_to_what_with_the_modellers_events_in_place() {
    let expected = [
        "0 - spawns ann",
        "0 - spawns bob, to start in 1s",
        "0 - spawns clerk",
        "0 ann starts",
        "0 ann acquires 1 of desk",
        "0 ann holds for 3s, until 3s",
        "0 clerk starts",
        "0 clerk waits for an arrival in post",
        "1 bob starts",
        "1 bob waits for 1 of desk",
        "3 ann releases 1 of desk",
        "3 ann ends",
        "3 bob acquires 1 of desk",
        "3 bob holds for 3s, until 6s",
        "6 bob releases 1 of desk",
        "6 bob INFO signs pages=2",
        "6 bob sends to post",
        "6 bob ends",
        "6 clerk receives from post",
        "6 clerk ends",
        "6 - the run ends: nothing was left to do",
    ];
    assert_eq!(traced(|trace| trace, office), expected);
}

#[test]
fn it_can_be_narrowed_by_time_process_and_part() {
    assert_eq!(
        traced(|trace| trace.from(1.secs()).to(2.secs()), office),
        ["1 bob starts", "1 bob waits for 1 of desk"]
    );
    assert_eq!(
        traced(
            |trace| trace.process("ann").process("cle").from(3.secs()),
            office
        ),
        ["3 ann releases 1 of desk", "3 ann ends"]
    );
    assert_eq!(
        traced(|trace| trace.part("post").process("bob"), office),
        ["6 bob sends to post"]
    );
}

#[test]
fn what_a_cancelled_process_lets_go_is_told_as_its_own_doing() {
    async fn hog(desk: Resource) {
        let _desk = desk.acquire(1).await;
        Condition::new("two\nlines").wait().await;
    }
    let told = traced(
        |trace| trace.process("hog").from(1.secs()),
        |sim| {
            let hog = sim.enter(|| spawn(hog(Resource::new("desk", 1))));
            sim.enter(|| spawn_after(1.secs(), async { hog.cancel() }));
        },
    );
    assert_eq!(
        told,
        [
            "1 hog#1 is cancelled",
            "1 hog#1 gives up waiting for a signal of two\\nlines",
            "1 hog#1 releases 1 of desk"
        ]
    );
}

#[test]
fn a_subscriber_of_the_programs_own_gets_spans_and_events() {
    let page = Page::default();
    let writer = page.clone();
    let subscriber = tracing_subscriber::fmt()
        .with_max_level(tracing::Level::DEBUG)
        .with_writer(move || writer.clone());
    // A second subscriber keeps `tracing` from deciding by another test's thread what is enabled.
    let _other = tracing::Dispatch::new(tracing::subscriber::NoSubscriber::default());
    tracing::subscriber::with_default(subscriber.finish(), || {
        let mut sim = Simulation::new();
        office(&sim);
        sim.run().unwrap();
    });
    assert!(
        page.text()
            .contains(r#"process{name="bob"}: sojourn: acquires 1 of desk time=3.0 part="desk""#),
        "{}",
        page.text()
    );
}

#[test]
fn rust_log_switches_it_on_with_the_source_unchanged() {
    if std::env::var_os("IS_THE_MODEL").is_some() {
        let mut sim = Simulation::new();
        office(&sim);
        return assert_eq!(sim.run(), Ok(Ended::Idle));
    }
    let with = |filter: &str| {
        let mut model = Command::new(std::env::current_exe().unwrap());
        model
            .arg("rust_log_switches")
            .env("IS_THE_MODEL", "")
            .env("RUST_LOG", filter);
        lines(&String::from_utf8(model.output().unwrap().stderr).unwrap())
    };
    for filter in ["debug", "debug,", "info, sojourn=debug"] {
        assert_eq!(with(filter), traced(|trace| trace, office), "{filter}");
    }
    assert_eq!(with("info"), ["6 bob INFO signs pages=2"]);
    assert_eq!(with("warn"), [""; 0]);
}

#[test]
fn a_trace_that_cannot_be_written_fails_the_run() {
    struct FullDisk;
    impl Write for FullDisk {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            Err(io::Error::other("no space left"))
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    for (trace, what) in [
        (Trace::text_to(FullDisk), "trace"),
        (Trace::timeline(FullDisk), "timeline"),
        (Trace::log(FullDisk), "log"),
    ] {
        let mut sim = Simulation::new();
        sim.trace(trace);
        office(&sim);
        assert_eq!(
            sim.run().unwrap_err().to_string(),
            format!("cannot write the {what}: no space left")
        );
    }
}

#[test]
fn waits_for_replies_partners_and_interrupts_are_told_once() {
    let told = traced(
        |trace| trace.process("ann"),
        |sim| {
            sim.enter(|| {
                let (quay, (reply, answer)) = (Rendezvous::new("quay"), reply());
                let ann = process("ann").spawn(async move {
                    let _ = futures::join!(answer, hold(1.secs()));
                    quay.offer(()).await;
                    futures::join!(sojourn::interrupted::<u8>(), hold(1.secs()));
                });
                spawn_after(2.secs(), async move { reply.send(()) });
                spawn_after(3.secs(), quay.coopt());
                spawn_after(5.secs(), async move { ann.id().interrupt(0_u8) });
            });
        },
    );
    let waits: Vec<_> = told.iter().filter(|line| line.contains("waits")).collect();
    let expected = [
        "0 ann waits for a reply",
        "2 ann waits for a partner to be done",
        "3 ann waits for an interrupt",
    ];
    assert_eq!(waits, expected);
}
