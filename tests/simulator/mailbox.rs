use futures::poll;
use sojourn::Unanswered;
use sojourn::prelude::*;

use crate::support::{simulate, story};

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
