//! Transmit, cancel, get and test.

use serde::{Deserialize, Serialize};
use sojourn::prelude::*;
use sojourn_models::app::prelude::*;
use sojourn_models::app::{CommunicationSubsystem, Station};

use crate::support::*;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Mail {
    Letter(u32),
    Telegram(u32),
}

const POST: Port<Mail, Mail> = Port::inner("post");
const BELL: Port<u32, u32> = Port::inner("bell");
const SOURCES: Port<u32, Never> = Port::inner("sources");
const OUT: Port<Never, u32> = Port::interface("out");

fn alone<A: sojourn_models::app::Message, R: sojourn_models::app::Message>(
    root: impl sojourn_models::app::EntityFn<A, R>,
) -> Application {
    Application::new("test")
        .entity("root", root, &[&POST, &BELL, &SOURCES])
        .entity("counter", counter, &[&OUT])
}

async fn counter(me: Entity, (from, to): (u32, u32)) -> Outcome {
    for number in from..to {
        me.transmit(OUT, number).await;
    }
    Ok(())
}

#[test]
fn a_get_takes_the_oldest_message_of_the_ports_and_types_that_it_names() {
    async fn root(me: Entity, (): ()) -> Outcome {
        me.connect(POST, POST).await?;
        me.connect(BELL, BELL).await?;
        assert!(!me.test(POST.or(BELL)).await);
        me.transmit(POST, Mail::Letter(1)).await;
        me.transmit(BELL, 2).await;
        me.transmit(POST, Mail::Telegram(3)).await;
        me.transmit(POST, Mail::Telegram(4)).await;
        let telegrams = || POST.only(|mail| matches!(mail, Mail::Telegram(_)));
        assert!(me.test(telegrams()).await);
        assert_eq!(me.get(telegrams()).await, Mail::Telegram(3));
        assert_eq!(me.get(telegrams().or(BELL)).await, Either::Second(2));
        assert!(!me.test(BELL).await);
        assert_eq!(me.get(BELL.or(POST)).await, Either::Second(Mail::Letter(1)));
        assert_eq!(me.get(POST).await, Mail::Telegram(4));
        assert_eq!(me.get_within(1.millis(), POST).await, None);
        Ok(())
    }
    everywhere(&alone(root), root, ()).unwrap();
}

#[test]
fn a_delayed_transmission_comes_on_time_unless_it_is_cancelled() {
    async fn root(me: Entity, (): ()) -> Outcome<(Vec<u32>, [bool; 3])> {
        me.connect(BELL, BELL).await?;
        let began = me.now().await;
        let never = me.transmit_after(1.hours(), BELL, 1).await;
        me.transmit_after(1.hours(), BELL, 2).await;
        let soon = me.transmit_after(30.millis(), BELL, 3).await;
        let in_time = me.cancel(never).await;
        let heard = vec![me.get(BELL).await];
        assert!(me.now().await - began >= 30.millis());
        Ok((
            heard,
            [in_time, me.cancel(never).await, me.cancel(soon).await],
        ))
    }
    assert_eq!(
        everywhere(&alone(root), root, ()),
        Ok((vec![3], [true, false, false]))
    );

    async fn timed(me: Entity, (): ()) -> Outcome<(u32, f64)> {
        me.connect(BELL, BELL).await?;
        let first = me.transmit_after(5.millis(), BELL, 1).await;
        me.transmit_after(7.millis(), BELL, 2).await;
        me.cancel(first).await;
        Ok((me.get(BELL).await, millis(&me).await))
    }
    assert_eq!(
        simulate(&model(1), &alone(timed), timed, ()).0.unwrap(),
        (2, 7.0)
    );
}

#[test]
fn a_list_of_ports_is_read_as_a_whole_or_one_by_one() {
    async fn root(me: Entity, (): ()) -> Outcome<Vec<(u32, Option<usize>)>> {
        for index in 0..3 {
            let source = me
                .create(counter, (10 * index as u32, 10 * index as u32 + 2))
                .on(index)
                .await?;
            // It waits for this, though it would have ended by now.
            me.hold(5.millis()).await;
            me.connect(SOURCES.at(index), source.port(OUT)).await?;
            me.join(&source).await?;
        }
        let mut heard = vec![(me.get([SOURCES.at(2), SOURCES.at(1)]).await, None)];
        while let Some((number, sender)) = me.get_within(Span::ZERO, SOURCES.with_sender()).await {
            heard.push((number, sender.index()));
        }
        Ok(heard)
    }
    let expected = vec![
        (10, None),
        (0, Some(0)),
        (1, Some(0)),
        (11, Some(1)),
        (20, Some(2)),
        (21, Some(2)),
    ];
    assert_eq!(everywhere(&alone(root), root, ()), Ok(expected));
}

#[test]
fn an_undeclared_port_or_an_oversized_message_makes_the_entity_fail() {
    const TEXT: Port<String, String> = Port::inner("text");
    async fn root(me: Entity, case: u8) -> Outcome {
        match case {
            0 => me.transmit(OUT, 1).await,
            1 => drop(me.get(Port::<String, u32>::inner("text")).await),
            _ => me.transmit(TEXT, "x".repeat(100)).await,
        }
        Ok(())
    }
    let app = Application::new("test")
        .entity("root", root, &[&TEXT])
        .message_limit(100);
    assert_says(
        everywhere(&app, root, 0),
        "`root` on node 0 failed: `root` declares no port `out`",
    );
    assert_says(
        everywhere(&app, root, 1),
        "declares a different port `text`",
    );
    assert_says(
        everywhere(&app, root, 2),
        "of 101 bytes is over the limit of 100",
    );
}

/// Each parcel takes its own time, so many overtake.
struct Scatter(Span);

impl CommunicationSubsystem for Scatter {
    fn nodes(&self) -> usize {
        2
    }

    fn least_delay(&self, _: usize, _: usize) -> Option<Span> {
        Some(self.0)
    }

    async fn run(&self, station: Station) {
        let rng = Stream::new(format!("node.{}.scatter", station.node()));
        loop {
            let parcel = station.next().await;
            station.pass(
                parcel.destination(),
                rng.uniform(1.millis(), 9.millis()),
                parcel,
            );
        }
    }
}

async fn listener(me: Entity, (): ()) -> Outcome<Vec<u32>> {
    let source = me.create(counter, (0, 50)).on(1).await?;
    me.connect(SOURCES, source.port(OUT)).await?;
    let mut heard = Vec::new();
    while heard.len() < 50 {
        heard.push(me.get(SOURCES).await);
    }
    Ok(heard)
}

#[test]
fn messages_keep_their_order_on_a_network_that_does_not() {
    let (heard, _) = simulate(
        &Model::new(Scatter(1.millis())),
        &alone(listener),
        listener,
        (),
    );
    assert_eq!(heard.unwrap(), Vec::from_iter(0..50));
}

#[test]
fn a_network_cannot_be_faster_than_it_has_stated() {
    let run = Model::new(Scatter(10.millis())).run(&alone(listener), listener, ());
    assert_says(
        Simulation::new().block_on(run),
        "but the least delay is 10ms",
    );
}
