use futures::poll;
use sojourn::prelude::*;

use crate::support::{failure, simulate, story};

#[test]
fn takers_wait_in_order_for_their_whole_amounts() {
    let (notes, report) = story(|diary| {
        let tank = Bin::new("tank", 2);
        for amount in [5, 1] {
            spawn(async move {
                tank.take(amount).await;
                diary.note(amount);
            });
        }
        for at in [2, 4, 10] {
            spawn_after(at.secs(), async move { tank.give(2) });
        }
    });
    assert_eq!(notes, "5@4 1@4");
    // It holds 2 for 2 s, 4 for 2 s, and then nothing.
    let keys = [
        "given",
        "taken",
        "mean_level",
        "level_at_end",
        "takers.total_wait",
    ];
    assert_eq!(
        keys.map(|key| report[&format!("tank.{key}")]),
        [6.0, 6.0, 1.2, 2.0, 8.0]
    );
}

#[test]
fn givers_wait_for_room() {
    simulate(async {
        let tank = Bin::bounded("tank", 8, 10);
        assert!(!tank.try_give(3) && !tank.try_take(9));
        spawn_after(1.secs(), tank.take(2));
        spawn_after(2.secs(), tank.take(2));
        tank.give_when_room(5).await;
        assert_eq!((now(), tank.level()), (2.secs().into(), 9));
    });
}

#[test]
fn a_take_that_is_dropped_when_granted_cannot_overfill_the_bin() {
    simulate(async {
        let tank = Bin::bounded("tank", 0, 5);
        let (mut taker, mut giver) = (tank.take(5), tank.give_when_room(5));
        assert!(poll!(&mut taker).is_pending());
        tank.give(5);
        assert!(poll!(&mut giver).is_pending());
        drop(taker);
        assert!(poll!(&mut giver).is_pending());
        assert_eq!(tank.level(), 5);
    });
}

#[test]
fn the_impossible_is_an_error() {
    assert!(failure(async { Bin::bounded("tank", 0, 5).take(6).await }).contains("never be met"));
    assert!(failure(async { Bin::bounded("tank", 5, 5).give(1) }).contains("`tank` has no room"));
}
