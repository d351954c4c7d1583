//! Events, variables, barriers and passivation.

use futures::poll;
use sojourn::prelude::*;

use crate::support::{Diary, simulate, story};

fn note_after(diary: Diary, name: &'static str, wait: impl Future + 'static) -> Process<()> {
    spawn(async move {
        wait.await;
        diary.note(name);
    })
}

#[test]
fn a_set_releases_all_that_wait_and_one_that_queues() {
    let (notes, report) = story(|diary| {
        let go = Event::new("go");
        note_after(diary, "q1", go.queue());
        note_after(diary, "w1", go.wait());
        note_after(diary, "q2", go.queue());
        note_after(diary, "w2", go.wait());
        for at in [1, 2] {
            spawn_after(at.secs(), async move {
                go.set();
                assert!(!go.is_set());
            });
        }
    });
    assert_eq!(notes, "w1@1 w2@1 q1@1 q2@2");
    assert_eq!(
        [
            report["go.sets"],
            report["go.wait.total_wait"],
            report["go.queue.total_wait"]
        ],
        [2.0, 2.0, 3.0]
    );
}

#[test]
fn a_set_with_nobody_there_lets_one_pass_unless_cleared() {
    simulate(async {
        let go = Event::new("go");
        go.set();
        go.set();
        assert!(poll!(go.queue()).is_ready() && poll!(go.wait()).is_pending());
        go.set();
        go.clear();
        assert!(poll!(go.wait()).is_pending());
    });
}

#[test]
fn a_set_that_nobody_saw_is_not_lost() {
    simulate(async {
        let go = Event::new("go");
        let (mut first, mut second) = (go.queue(), go.queue());
        assert!(poll!(&mut first).is_pending() && poll!(&mut second).is_pending());
        go.set();
        drop(first);
        assert!(poll!(&mut second).is_ready() && !go.is_set());

        for is_cleared in [false, true] {
            go.clear();
            let mut only = go.wait();
            assert!(poll!(&mut only).is_pending());
            go.set();
            is_cleared.then(|| go.clear());
            drop(only);
            assert_eq!(go.is_set(), !is_cleared);
        }
    });
}

#[test]
fn wait_until_returns_only_while_its_test_holds_and_keeps_its_place() {
    let (notes, report) = story(|diary| {
        let seats = Variable::new("seats", 0);
        for (name, party) in [("pair", 2), ("single", 1), ("other pair", 2)] {
            spawn(async move {
                seats.wait_until(move |free| *free >= party).await;
                seats.update(|free| *free -= party);
                diary.note(name);
            });
        }
        for at in [1, 2, 3] {
            spawn_after(at.secs(), async move { seats.update(|free| *free += 2) });
        }
    });
    assert_eq!(notes, "pair@1 single@2 other pair@3");
    assert_eq!(
        (
            report["seats.wait.entries"],
            report["seats.wait.total_wait"]
        ),
        (3.0, 6.0)
    );
}

#[test]
fn a_barrier_lets_groups_go_and_does_not_count_one_that_left() {
    let (notes, _) = story(|diary| {
        let ride = Barrier::new("ride", 2);
        spawn(timeout(1.secs(), ride.wait()));
        for at in [2, 3, 4, 7] {
            spawn_after(at.secs(), async move {
                diary.note(format!("{at}{}", if ride.wait().await { "!" } else { "" }))
            });
        }
    });
    assert_eq!(notes, "3!@3 2@3 7!@7 4@7");
}

#[test]
fn activation_wakes_only_a_passive_process() {
    let (notes, report) = story(|diary| {
        let sleeper = note_after(diary, "woke", async {
            hold(2.secs()).await;
            assert!(timeout(1.secs(), passivate()).await.is_err());
            hold(2.secs()).await;
            passivate().await;
        });
        let sleeper = sleeper.id();
        for at in [1, 4, 8, 9] {
            spawn_after(at.secs(), async move { diary.note(sleeper.activate()) });
        }
    });
    assert_eq!(notes, "false@1 false@4 true@8 woke@8 false@9");
    assert_eq!(
        (
            report["passive.wait.total_wait"],
            report["passive.wait.withdrawn"]
        ),
        (3.0, 1.0)
    );
}
