//! Nodes that are built apart, each in a simulation of its own, do just what they do together.

use std::cell::RefCell;

use sojourn::{Dist, Time, TimeUnits};

use super::*;
use crate::app::message::{decode, encode};
use crate::app::prelude::*;
use crate::network::{LinkSpec, Topology};

const RING: Port<u32, u32> = Port::interface("ring");
const LOG: Port<FileReply, FileRequest> = Port::inner("log");

/// Sends bursts at whole milliseconds, so that many arrivals tie.
async fn member(me: Entity, (): ()) -> Outcome {
    me.open(LOG, file, "log".into()).await?;
    for round in 0u32.. {
        me.transmit(RING, round).await;
        while let Some(heard) = me.get_within(1.millis(), RING).await {
            let work = me.random(|rng| rng.between(0, 2u32)).await.millis();
            me.to_develop("work", "", Estimate::time(work), || ());
            me.transmit(LOG, FileRequest::Put(heard.to_string())).await;
        }
        me.hold(Dist::table([(1.millis(), 0.5), (7.millis(), 0.5)]))
            .await;
    }
    Ok(())
}

async fn root(me: Entity, (): ()) -> Outcome {
    me.on(FAILED, async |_, _| Ok(()));
    let mut members: Vec<crate::app::Subsystem> = Vec::new();
    for node in 0..me.nodes() {
        let new = me.create(member, ()).on(node).await?;
        for old in &members {
            me.connect(old.port(RING), new.port(RING)).await?;
        }
        members.push(new);
    }
    me.hold(1.hours()).await;
    Ok(())
}

#[test]
fn nodes_need_nothing_of_each_other_but_crossings() {
    const NODES: usize = 4;
    let (least, end) = (1.millis(), Time::from(600.millis()));
    let app =
        Application::new("ring")
            .entity("root", root, &[])
            .entity("member", member, &[&RING, &LOG]);
    let link = LinkSpec::time_each(1.millis()).propagation(least).loss(0.1);
    let machine = Machine::new().load("batch", Dist::exp(20.millis()), Load::cpu(2.millis()));
    let model = Model::new(Links::new(Topology::ring(NODES).routes().unwrap(), link))
        .machines(machine.clone())
        .machine(2, machine.crash_at(400.millis()));

    let mut together = Simulation::seeded(3);
    together.spawn(model.run(&app, root, ()));
    together.run_until(end).unwrap();
    let together = together.report();
    assert!(together["app.messages"] > 300.0, "{together}");

    fn root_of<F: 'static>(app: &Application, _: F) -> Root {
        Root::new::<F>(app, &()).unwrap()
    }
    let root = root_of(&app, root);
    let sent = Rc::new(RefCell::new(Vec::new()));
    let mut apart = [0, 1, 2, 3].map(|index| {
        let (sim, sent) = (Simulation::seeded(3), Rc::clone(&sent));
        let cross = move |crossing: Crossing| {
            sent.borrow_mut()
                .push(encode(&crossing, usize::MAX).unwrap())
        };
        let node = sim
            .enter(|| model.start_node(&app, &root, index, Rc::new(cross)))
            .unwrap();
        if index == 0 {
            sim.enter(|| drop(model.run_root(&node, &root)));
        }
        (sim, node)
    });
    let mut reached = Time::ZERO;
    while reached < end {
        reached = end.min(reached + (least - 1.nanos()));
        for (sim, _) in apart.iter_mut().rev() {
            sim.run_until(reached).unwrap();
        }
        for bytes in sent.take() {
            let crossing: Crossing = decode(&bytes).unwrap();
            let (sim, node) = &apart[crossing.to];
            sim.enter(|| node.station.expect(crossing));
        }
    }

    let mut compared = 0;
    for report in apart.iter().map(|(sim, _)| sim.report()) {
        for metric in report.metrics() {
            let expected = together.get(metric.name()).unwrap().mean();
            assert_eq!(metric.mean(), expected, "{}", metric.name());
            compared += 1;
        }
    }
    assert!(compared > 50 * NODES);
}
