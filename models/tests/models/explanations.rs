//! The story of a request names who was served while it waited, at every kind of part. Times are by hand.

use sojourn::prelude::*;
use sojourn_models::computer::*;
use sojourn_models::network::{Link, LinkSpec};

/// Requests arrive at 1, 2 and 3 s, and each does `work` on what `make` makes.
fn story_of_third<P: Copy + 'static, F: Future<Output = ()> + 'static>(
    make: impl Fn() -> P + Sync + Send,
    work: fn(P) -> F,
) -> String {
    let experiment = Experiment::new(|sim| {
        sim.enter(|| {
            let part = make();
            Workload::open("job", 1.secs())
                .limit(3)
                .start(move |_| work(part));
        })
    });
    experiment.explain("job#3").unwrap()
}

#[test]
fn a_queue_of_services_of_five_seconds() {
    let stories = [
        story_of_third(|| Cpu::builder("part").build(), |cpu| cpu.run(5.secs())),
        story_of_third(|| Disk::new("part", Drive::new(5.secs())), Disk::io),
        story_of_third(
            || Link::named("part", &LinkSpec::baud(8)),
            |link| link.transmit(5),
        ),
        story_of_third(
            || Resource::new("part", 1),
            |desk| desk.acquire(1).use_for(5.secs()),
        ),
        story_of_third(
            || Lock::new("part"),
            |lock| async move {
                let _held = lock.lock().await;
                hold(5.secs()).await;
            },
        ),
    ];
    for story in stories {
        for line in [
            "It spent 8 s waiting for part, 5 s at part.",
            "2 of job for 8 s, most of all job#2 for 5 s",
            "whose queue holds 1",
        ] {
            assert!(story.contains(line), "no `{line}` in\n{story}");
        }
        assert!(!story.contains("reply"), "{story}");
    }
}

#[test]
fn a_wait_that_is_given_up_ends_there() {
    let story = story_of_third(
        || Cpu::builder("cpu").build(),
        |cpu| async move {
            // The first is withdrawn at 3.5 s, and the second runs from then until 4.5 s.
            let _ = timeout(2500.millis(), cpu.run(9.secs())).await;
            hold(20.secs()).await;
        },
    );
    assert!(story.contains("Served by cpu in the 1.5 s"), "{story}");
    assert!(
        story.contains("2 of job for 1.5 s, most of all job#2 for 1 s"),
        "{story}"
    );
}

#[test]
fn a_story_of_thousands_of_turns_fits_a_screen() {
    let story = story_of_third(
        || {
            Cpu::builder("cpu")
                .policy(RoundRobin::new(1.millis()))
                .build()
        },
        |cpu| cpu.run(5.secs()),
    );
    // The CPU is busy from 1 s to 16 s, and the third ends last.
    assert!(
        story.contains("took 13 s") && story.contains("2 of job for 8 s"),
        "{story}"
    );
    assert!(story.lines().count() <= 32, "{story}");
}
