//! Links, on schedules worked by hand. A byte takes one second.

use sojourn::prelude::*;
use sojourn_models::network::Side::{A, B};
use sojourn_models::network::{HalfDuplex, Line, Link, LinkSpec, Protocol, Side};

use crate::support::{Diary, assert_metrics, failure, story};

fn slow() -> LinkSpec {
    LinkSpec::baud(8)
}

/// Wakes in 2 s and turns in 3 s.
fn half() -> HalfDuplex {
    HalfDuplex::default()
        .ready_delay(2.secs())
        .turnaround(3.secs())
}

/// A mailbox whose messages go into the diary.
fn noted(diary: Diary) -> Mailbox<&'static str> {
    let inbox = Mailbox::new("inbox");
    spawn(async move {
        loop {
            diary.note(inbox.recv().await);
        }
    });
    inbox
}

/// Sends messages of (name, second, side, bytes), and tells when they arrive.
fn traffic(spec: LinkSpec, messages: &[(&'static str, u32, Side, u64)]) -> (String, Report) {
    story(|diary| {
        let link = Link::new(&spec, ("a", noted(diary)), ("b", noted(diary)));
        for &(name, second, side, bytes) in messages {
            spawn_after(second.secs(), async move { link.send(side, name, bytes) });
        }
    })
}

#[test]
fn full_duplex_sends_both_ways_at_once_and_each_way_in_order() {
    let (diary, report) = traffic(
        slow(),
        &[
            ("a1", 0, A, 5),
            ("a2", 1, A, 1),
            ("b1", 1, B, 2),
            ("b2", 9, B, 1),
        ],
    );
    assert_eq!(diary, "b1@3 a1@5 a2@6 b2@10");
    assert_metrics(
        &report,
        &[
            ("link.a-b.busy", 6.0),
            ("link.a-b.idle", 4.0),
            ("link.a-b.utilization", 0.6),
            ("link.a-b.messages", 2.0),
            ("link.a-b.mean_bytes", 3.0),
            ("link.a-b.wait.total_wait", 4.0),
            ("link.b-a.wait.total_wait", 0.0),
            ("link.b-a.wait.max_length", 1.0),
        ],
    );
}

#[test]
fn the_line_is_free_while_messages_propagate() {
    let messages = [("a1", 0, A, 2), ("empty", 0, A, 0), ("a2", 0, A, 1)];
    let (diary, report) = traffic(slow().propagation(10.secs()), &messages);
    assert_eq!(diary, "a1@12 empty@12 a2@13");
    assert_metrics(&report, &[("link.a-b.busy", 3.0)]);
}

#[test]
fn a_link_of_100_gigabits_keeps_its_rate() {
    // 64 bytes take 5.12 ns.
    let end = Simulation::new().block_on(async {
        let (a, b) = (Mailbox::new("a"), Mailbox::new("b"));
        let link = Link::new(&LinkSpec::baud(100e9), ("a", a), ("b", b));
        (0..10_000).for_each(|number| link.send(A, number, 64));
        for number in 0..10_000 {
            assert_eq!(b.recv().await, number);
        }
        now()
    });
    assert_eq!(end.unwrap().as_nanos(), 51_200);
}

#[test]
fn simultaneous_deliveries_follow_local_events_in_the_order_of_the_links() {
    let (diary, _) = story(|diary| {
        let inbox = noted(diary);
        for (number, name) in [(2, "two"), (0, "zero"), (1, "one")] {
            let link = Link::new(&slow().number(number), (name, noted(diary)), ("hub", inbox));
            link.send(A, name, 2);
        }
        diary.at(1, "local", async {
            hold(1.secs()).await;
            hold(Span::ZERO).await;
        });
    });
    assert_eq!(diary, "local@2 zero@2 one@2 two@2");
}

#[test]
fn half_duplex_wakes_once_for_a_run_of_messages() {
    // Wake 0-2, send 2-4. Wake 10-12, send 12-13.
    let (diary, report) = traffic(
        slow().protocol(half()),
        &[("b1", 0, B, 1), ("b2", 3, B, 1), ("b3", 10, B, 1)],
    );
    assert_eq!(diary, "b1@3 b2@4 b3@13");
    assert_metrics(
        &report,
        &[
            ("link.b-a.setup", 4.0),
            ("link.b-a.busy", 3.0),
            ("link.b-a.idle", 6.0),
            ("link.a-b.idle", 13.0),
        ],
    );
}

#[test]
fn an_idle_line_that_faces_the_other_way_wakes_and_turns() {
    let (diary, _) = traffic(slow().protocol(half()), &[("a", 0, A, 1), ("b", 10, B, 1)]);
    assert_eq!(diary, "a@3 b@16");
}

#[test]
fn on_a_tie_the_first_side_goes_first_and_later_the_one_that_the_line_faces() {
    // Wake, a1 2-3, turn, b1 6-7. Wake, b2 12-13, turn, a2 16-17.
    let messages = [
        ("b1", 0, B, 1),
        ("a1", 0, A, 1),
        ("a2", 10, A, 1),
        ("b2", 10, B, 1),
    ];
    let (diary, _) = traffic(slow().protocol(half()), &messages);
    assert_eq!(diary, "a1@3 b1@7 b2@13 a2@17");
}

#[test]
fn the_side_that_wakes_the_line_goes_first() {
    // The line faces a. Wake 10-12, turn, b 15-16, turn, a2 19-20.
    let (diary, _) = traffic(
        slow().protocol(half()),
        &[("a1", 0, A, 1), ("b", 10, B, 1), ("a2", 11, A, 1)],
    );
    assert_eq!(diary, "a1@3 b@16 a2@20");
}

#[test]
fn a_window_turns_the_line_to_a_waiting_side() {
    let messages = [
        ("a1", 0, A, 1),
        ("a2", 0, A, 1),
        ("a3", 0, A, 1),
        ("b1", 1, B, 1),
        ("b2", 1, B, 1),
        ("b3", 1, B, 1),
    ];
    let (diary, _) = traffic(slow().protocol(half()), &messages);
    assert_eq!(diary, "a1@3 a2@4 a3@5 b1@9 b2@10 b3@11");

    // Wake, a 2-4, turn, b 7-9, turn, a 12-13, turn, b 16-17.
    let (diary, report) = traffic(slow().protocol(half().window(2)), &messages);
    assert_eq!(diary, "a1@3 a2@4 b1@8 b2@9 a3@13 b3@17");
    assert_metrics(&report, &[("link.a-b.setup", 5.0), ("link.b-a.setup", 6.0)]);
}

#[test]
fn a_full_window_matters_only_once_the_other_side_waits() {
    // a 2-8, turn, b 11-12, turn, a4 15-17.
    let messages = [
        ("a1", 0, A, 2),
        ("a2", 0, A, 2),
        ("a3", 0, A, 2),
        ("a4", 0, A, 2),
        ("b", 7, B, 1),
    ];
    let (diary, _) = traffic(slow().protocol(half().window(2)), &messages);
    assert_eq!(diary, "a1@4 a2@6 a3@8 b@12 a4@17");
}

#[test]
fn an_immediate_answer_finds_the_line_awake() {
    // Wake, ping 2-3, turn, pong 6-7.
    let (diary, _) = story(|diary| {
        let server = Mailbox::new("server");
        let link = Link::new(&slow().protocol(half()), ("a", noted(diary)), ("b", server));
        link.send(A, "ping", 1);
        spawn(async move {
            server.recv().await;
            link.send(B, "pong", 1);
        });
    });
    assert_eq!(diary, "pong@7");
}

#[test]
fn a_modeller_can_write_a_protocol() {
    /// Waits 2 s for an acknowledgement after each message from the first side.
    #[derive(Clone)]
    struct StopAndWait;
    impl Protocol for StopAndWait {
        async fn run(self, line: Line) {
            loop {
                line.transmit(A).await;
                line.set_up(A, 2.secs()).await;
            }
        }
    }
    let (diary, report) = traffic(
        slow().protocol(StopAndWait),
        &[("a1", 0, A, 1), ("a2", 0, A, 3)],
    );
    assert_eq!(diary, "a1@1 a2@6");
    assert_metrics(&report, &[("link.a-b.setup", 4.0)]);
}

#[test]
fn a_transmission_that_is_broken_off_is_repeated_in_full() {
    #[derive(Clone)]
    struct OneCollision;
    impl Protocol for OneCollision {
        async fn run(self, line: Line) {
            assert!(timeout(2.secs(), line.transmit(A)).await.is_err());
            loop {
                line.transmit(A).await;
            }
        }
    }
    let (diary, report) = traffic(
        slow().protocol(OneCollision),
        &[("a1", 0, A, 5), ("a2", 0, A, 1)],
    );
    assert_eq!(diary, "a1@7 a2@8");
    assert_metrics(
        &report,
        &[("link.a-b.busy", 8.0), ("link.a-b.messages", 2.0)],
    );
}

#[test]
fn a_protocol_cannot_send_two_messages_at_once_from_one_side() {
    #[derive(Clone)]
    struct Greedy;
    impl Protocol for Greedy {
        async fn run(self, line: Line) {
            race(line.transmit(A), line.transmit(A)).await;
        }
    }
    let message = failure(async {
        let inbox = Mailbox::new("inbox");
        let link = Link::new(&slow().protocol(Greedy), ("a", inbox), ("b", inbox));
        link.send(A, (), 1);
        link.send(A, (), 1);
        inbox.recv().await;
    });
    assert!(message.contains("two messages at once"), "{message}");
}

#[test]
fn a_warm_up_cuts_a_transmission_in_two() {
    // Sent 0-6, measured from 4 to 10.
    let mut sim = Simulation::new();
    sim.enter(|| {
        let inbox = Mailbox::new("inbox");
        Link::new(&slow(), ("a", inbox), ("b", inbox)).send(A, (), 6);
    });
    sim.warm_up(4.secs()).unwrap();
    sim.run_until(10.secs()).unwrap();
    assert_metrics(
        &sim.report(),
        &[
            ("link.a-b.busy", 2.0),
            ("link.a-b.idle", 4.0),
            ("link.a-b.messages", 1.0),
        ],
    );
}

#[test]
fn a_half_duplex_line_turns_only_when_its_last_message_has_arrived() {
    let spec = slow().propagation(10.secs()).protocol(half());
    // a1 leaves at 3 s and arrives at 13 s. The turn then ends at 16 s, whether b1 has waited or wakes the line.
    assert_eq!(
        traffic(spec.clone(), &[("a1", 0, A, 1), ("b1", 1, B, 1)]).0,
        "a1@13 b1@27"
    );
    assert_eq!(
        traffic(spec.clone(), &[("a1", 0, A, 1), ("b1", 5, B, 1)]).0,
        "a1@13 b1@27"
    );
    assert_eq!(
        traffic(spec, &[("a1", 0, A, 1), ("b1", 20, B, 1)]).0,
        "a1@13 b1@36"
    );
}
