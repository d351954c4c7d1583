use std::pin::pin;

use futures::channel::mpsc;
use futures::future::join_all;
use futures::stream::FuturesUnordered;
use futures::{FutureExt, SinkExt, StreamExt, join, poll, select_biased};
use sojourn::prelude::*;

use crate::support::simulate;

async fn use_for(desk: Resource, span: Span) -> f64 {
    let _desk = desk.acquire(1).await;
    hold(span).await;
    now().as_secs()
}

#[test]
fn a_race_takes_the_earlier_and_on_a_tie_the_first_scheduled() {
    simulate(async {
        assert_eq!(
            race(hold(2.secs()), hold(1.secs())).await,
            Either::Second(())
        );
        assert_eq!(
            race(hold(1.secs()), hold(1.secs())).await,
            Either::First(())
        );
        assert_eq!(race(async { 1 }, async { 2 }).await, Either::First(1));
        assert_eq!(now(), 2.secs().into());
    });
}

#[test]
fn the_loser_of_a_race_withdraws_even_if_the_race_is_kept() {
    simulate(async {
        let bell = Condition::new("bell");
        let mut kept = pin!(race(bell.wait(), hold(1.secs())));
        (&mut kept).await;
        assert_eq!(bell.waiting(), 0);
    });
}

#[test]
fn a_borrowed_loser_goes_on() {
    simulate(async {
        let mut long = hold(10.secs());
        assert!(timeout(4.secs(), &mut long).await.is_err());
        assert!(timeout(1.mins(), &mut long).await.is_ok());
        assert_eq!(now(), 10.secs().into());
    });
}

#[test]
fn join_runs_its_branches_side_by_side() {
    let ends = simulate(async {
        let desk = Resource::new("desk", 1);
        join!(
            use_for(desk, 3.secs()),
            use_for(desk, 2.secs()),
            hold(1.secs()).map(|()| now().as_secs())
        )
    });
    assert_eq!(ends, (3.0, 5.0, 1.0));
}

#[test]
fn select_biased_takes_primitives_as_they_are() {
    simulate(async {
        let (post, bell, desk) = (
            Mailbox::new("post"),
            Condition::new("bell"),
            Resource::new("desk", 1),
        );
        let _taken = desk.acquire(1).await;
        post.send_after(2.secs(), "letter");
        let got = select_biased! {
            () = bell.wait() => "bell",
            _ = desk.acquire(1) => "desk",
            letter = post.recv() => letter,
            () = hold(3.secs()) => "nothing",
        };
        assert_eq!((got, bell.waiting(), desk.waiting()), ("letter", 0, 0));
    });
}

#[test]
fn join_all_of_a_thousand() {
    let ends = simulate(async {
        let desks = Resource::new("desks", 10);
        join_all((0..1000).map(|_| use_for(desks, 1.secs()))).await
    });
    assert_eq!(
        ends,
        (0..1000)
            .map(|index| f64::from(index / 10 + 1))
            .collect::<Vec<_>>()
    );
}

#[test]
fn futures_unordered_yields_in_order_of_time() {
    let order = simulate(async {
        let waits = [5, 1, 4, 2, 3].map(|seconds| hold(seconds.secs()).map(move |()| seconds));
        FuturesUnordered::from_iter(waits).collect::<Vec<_>>().await
    });
    assert_eq!(order, [1, 2, 3, 4, 5]);
}

#[test]
fn a_future_wakes_the_waker_that_it_was_last_polled_with() {
    simulate(async {
        let post = Mailbox::new("post");
        post.send_after(2.secs(), ());
        let (mut timer, mut letter) = (hold(1.secs()), post.recv());
        assert!(poll!(&mut timer).is_pending() && poll!(&mut letter).is_pending());
        let moved = FuturesUnordered::from_iter([timer.boxed_local(), letter.boxed_local()]);
        assert_eq!(
            moved.map(|()| now().as_secs()).collect::<Vec<_>>().await,
            [1.0, 2.0]
        );
    });
}

#[test]
fn a_bounded_channel_of_the_futures_crate_works() {
    let received = simulate(async {
        let (mut sender, receiver) = mpsc::channel(0);
        spawn(async move {
            for item in 0..3 {
                sender.send(item).await.unwrap();
            }
        });
        let slowly = receiver.then(|item| hold(1.secs()).map(move |()| (item, now().as_secs())));
        slowly.collect::<Vec<_>>().await
    });
    assert_eq!(received, [(0, 1.0), (1, 2.0), (2, 3.0)]);
}
