use futures::poll;
use sojourn::prelude::*;

use crate::support::{simulate, story};

#[test]
fn signals_go_by_rank_and_a_broadcast_takes_the_rest() {
    let (notes, report) = story(|diary| {
        let bell = Condition::new("bell");
        for (name, rank) in [("a", 5), ("b", -2), ("c", 5), ("d", 0)] {
            spawn(async move {
                bell.wait_ranked(rank).await;
                diary.note(name);
            });
        }
        spawn_after(1.secs(), async move {
            assert!(bell.signal());
            hold(1.secs()).await;
            assert_eq!(bell.broadcast(), 3);
        });
    });
    assert_eq!(
        (notes.as_str(), report["bell.wait.total_wait"]),
        ("b@1 d@2 a@2 c@2", 7.0)
    );
}

#[test]
fn a_signal_with_nobody_waiting_is_not_kept() {
    simulate(async {
        let bell = Condition::new("bell");
        assert!(!bell.signal());
        assert!(timeout(1.secs(), bell.wait()).await.is_err());
    });
}

#[test]
fn an_unseen_signal_passes_on_but_an_unseen_broadcast_does_not() {
    simulate(async {
        let bell = Condition::new("bell");
        for (is_signal, call) in [
            (true, (|bell| assert!(bell.signal())) as fn(Condition)),
            (false, |bell| assert_eq!(bell.broadcast(), 1)),
        ] {
            let (mut leaves, mut stays) = (bell.wait(), bell.wait());
            assert!(poll!(&mut leaves).is_pending());
            call(bell);
            assert!(poll!(&mut stays).is_pending());
            drop(leaves);
            assert_eq!(poll!(&mut stays).is_ready(), is_signal);
        }
    });
}

/// Green's elevator, written with two ranked conditions as in the paper.
#[test]
fn ranks_make_an_elevator() {
    let (notes, _) = story(|diary| {
        let (up, down, head) = (
            Condition::new("up"),
            Condition::new("down"),
            Shared::new(None::<i64>),
        );
        for cylinder in [53, 98, 183, 37, 122, 14, 124, 65, 67] {
            spawn(async move {
                match head.get() {
                    Some(at) if cylinder > at => up.wait_ranked(cylinder).await,
                    Some(_) => down.wait_ranked(-cylinder).await,
                    None => {}
                }
                let distance = head.get().map_or(0, |at| at.abs_diff(cylinder));
                head.set(Some(cylinder));
                hold(distance.secs()).await;
                diary.note(cylinder);
                let _ = up.signal() || down.signal();
            });
        }
    });
    assert_eq!(
        notes,
        "53@0 65@12 67@14 98@45 122@69 124@71 183@130 37@276 14@299"
    );
}
