use futures::{StreamExt, poll};
use sojourn::Unanswered;
use sojourn::prelude::*;

use crate::support::{failure, simulate, story};

#[test]
fn receivers_are_served_by_priority_and_then_in_order() {
    let (notes, _) = story(|diary| {
        let post = Mailbox::<u64>::new("post");
        for (name, priority) in [("a", 0), ("b", 0), ("c", 1)] {
            process(name)
                .priority(priority)
                .spawn(async move { diary.note(format!("{name}{}", post.recv().await)) });
        }
        (1..=3).for_each(|number| drop(post.send_after(number.secs(), number)));
    });
    assert_eq!(notes, "c1@1 a2@2 b3@3");
}

#[test]
fn a_receive_that_loses_at_the_same_instant_loses_no_message() {
    simulate(async {
        let post = Mailbox::new("post");
        post.send_after(5.secs(), "just in time");
        assert_eq!(race(hold(5.secs()), post.recv()).await, Either::First(()));
        assert_eq!(post.recv().await, "just in time");

        spawn(async move { drop(post.send_after(5.secs(), "just too late")) });
        assert!(timeout(5.secs(), post.recv()).await.is_err());
        assert_eq!(
            (post.recv().await, now()),
            ("just too late", 10.secs().into())
        );
    });
}

#[test]
fn messages_that_come_back_keep_their_order() {
    simulate(async {
        let post = Mailbox::new("post");
        let (mut first, mut second) = (post.recv(), post.recv());
        assert!(poll!(&mut first).is_pending() && poll!(&mut second).is_pending());
        (1..=3).for_each(|number| post.send(number));
        drop(first);
        drop(second);
        assert_eq!(
            [(); 4].map(|()| post.try_recv()),
            [Some(1), Some(2), Some(3), None]
        );
    });
}

#[test]
fn it_reports_the_waits_of_messages_and_of_receivers() {
    let (_, report) = story(|_| {
        let post = Mailbox::new("post");
        [2, 3, 4]
            .into_iter()
            .for_each(|at| drop(post.send_after(at.secs(), ())));
        spawn(async move {
            post.recv().await;
            hold(8.secs()).await;
            post.recv().await;
        });
    });
    let of = |key: &str| report[&format!("post.{key}")];
    assert_eq!(
        ["entries", "total_wait", "area", "at_end"].map(|key| of(&format!("messages.{key}"))),
        [2.0, 7.0, 13.0, 1.0]
    );
    assert_eq!(
        (of("receivers.entries"), of("receivers.total_wait")),
        (2.0, 2.0)
    );
}

#[test]
fn each_end_of_a_reply_learns_when_the_other_is_gone() {
    simulate(async {
        let (dropped, answer) = reply::<u8>();
        spawn_after(1.secs(), async { drop(dropped) });
        assert_eq!(answer.await, Err(Unanswered));

        let (late, answer) = reply();
        assert!(timeout(1.secs(), answer).await.is_err());
        assert!(!late.is_awaited());
        assert_eq!(late.send(7), Some(7));
    });
}

#[test]
fn a_full_mailbox_makes_senders_wait_in_order() {
    let (notes, report) = story(|diary| {
        let post = Mailbox::bounded("post", 2);
        for number in 1..=4 {
            spawn(async move {
                post.send_when_room(number).await;
                diary.note(format!("sent{number}"));
            });
        }
        spawn(async move {
            assert_eq!(post.try_send(9), Err(9));
            for _ in 0..4 {
                hold(1.secs()).await;
                diary.note(post.recv().await);
            }
        });
    });
    assert_eq!(notes, "sent1@0 sent2@0 1@1 sent3@1 2@2 sent4@2 3@3 4@4");
    assert_eq!(
        (
            report["post.senders.total_wait"],
            report["post.messages.max_length"]
        ),
        (3.0, 2.0)
    );
}

#[test]
fn a_plain_send_to_a_full_mailbox_is_an_error() {
    let message = failure(async {
        let post = Mailbox::bounded("post", 1);
        (0..2).for_each(|number| post.send(number));
    });
    assert!(message.contains("`post` is full"), "{message}");
}

#[test]
fn room_that_a_sender_does_not_use_passes_on() {
    simulate(async {
        let post = Mailbox::bounded("post", 1);
        post.send("first");
        let (doomed, next) = (
            spawn(post.send_when_room("never")),
            spawn(post.send_when_room("next")),
        );
        hold(1.secs()).await;
        assert_eq!(post.recv().await, "first");
        doomed.cancel();
        next.await;
        assert_eq!((post.try_recv(), post.try_recv()), (Some("next"), None));
    });
}

#[test]
fn a_selective_receive_leaves_the_other_messages_in_order() {
    simulate(async {
        let post = Mailbox::new("post");
        let (big, any) = (
            spawn(post.recv_if(|number| *number > 10)),
            spawn(post.recv()),
        );
        hold(1.secs()).await;
        [1, 3, 4, 5, 20, 6]
            .into_iter()
            .for_each(|number| post.send(number));
        assert_eq!((big.await, any.await), (20, 1));

        let is_even = |number: &i32| number % 2 == 0;
        assert!(post.contains(is_even) && !post.contains(|number| *number == 20));
        assert_eq!(
            (
                post.recv_if(is_even).await,
                post.try_recv_if(is_even),
                post.try_recv_if(is_even)
            ),
            (4, Some(6), None)
        );
        assert_eq!(
            (post.len(), post.recv().await, post.recv().await),
            (2, 3, 5)
        );
    });
}

#[test]
fn a_delayed_message_can_be_withdrawn_until_it_arrives() {
    let mut sim = Simulation::new();
    sim.spawn(async {
        let post = Mailbox::bounded("post", 1);
        let [soon, held_up, late] =
            [1, 2, 100].map(|seconds| post.send_after(seconds.secs(), seconds));
        hold(5.secs()).await;
        assert_eq!(
            [soon.withdraw(), held_up.withdraw(), late.withdraw()],
            [None, Some(2), Some(100)]
        );
        assert_eq!((post.try_recv(), post.try_send(0)), (Some(1), Ok(())));
    });
    sim.run().unwrap();
    assert_eq!(sim.now(), 5.secs().into());
}

#[test]
fn a_mailbox_is_a_stream_whose_idle_reader_holds_nothing_up() {
    simulate(async {
        let mut post = Mailbox::new("post");
        assert!(timeout(1.secs(), post.next()).await.is_err());
        post.send(0);
        assert_eq!(post.try_recv(), Some(0));

        (1..=4).for_each(|number| drop(post.send_after(number.secs(), number)));
        assert_eq!(
            post.map(|number| number * 10)
                .take(3)
                .collect::<Vec<_>>()
                .await,
            [10, 20, 30]
        );
        assert_eq!(now(), 4.secs().into());
    });
}

#[test]
fn a_reader_of_the_stream_is_not_reported_as_a_receiver_that_never_waited() {
    let (_, report) = story(|_| {
        let mut post = Mailbox::new("post");
        post.send_after(2.secs(), ());
        post.send_after(3.secs(), ());
        spawn(post.recv());
        spawn(async move { post.next().await });
    });
    assert_eq!(report["post.receivers.mean_wait"], 2.0);
    assert_eq!(report["post.messages.entries"], 2.0);
}
