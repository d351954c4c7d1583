//! Putting one node together.

use std::rc::Rc;
use std::sync::Arc;

use sojourn::{Module, Report, Shared, Span, Time, hold_until, on_report, process};

use super::communication::{AnySubsystem, Station};
use super::kernel::Kernel;
use super::meters::Meters;
use crate::app::admin::Admin;
use crate::app::host::Host;
use crate::app::notice::{EntityId, Notice};
use crate::computer::Cpu;

pub(super) struct Node {
    pub(super) module: Module,
    pub(super) admin: Rc<Admin>,
    pub(super) station: Station,
    pub(super) meters: Shared<Meters>,
}

impl Node {
    /// Starts the system processes and the loads of a node, within its `module`. Loads send to the entity `root`.
    pub(super) fn start(
        module: Module,
        kernel: Rc<Kernel>,
        admin: Rc<Admin>,
        network: Arc<dyn AnySubsystem>,
        root: &EntityId,
    ) -> Node {
        let (node, machine) = (admin.node, &kernel.machine);
        let station = Station::new(node);

        let part = |name: &str| process(format!("node.{node}.{name}"));
        part("station").spawn(network.run(station));
        part("sender").spawn(send(Rc::clone(&kernel), station));
        part("receiver").spawn(receive(Rc::clone(&kernel), station, Rc::clone(&admin)));
        for arrivals in machine.loads.iter().cloned() {
            arrivals.start(Rc::clone(&kernel), Rc::clone(&admin), root.clone());
        }
        if let Some(time) = machine.crash {
            part("crash").spawn(crash(time, Rc::clone(&kernel), Rc::clone(&admin)));
        }
        let reported = Rc::clone(&admin);
        on_report(move |report| report_unfinished(&reported, report));
        Node {
            module,
            admin,
            station,
            meters: kernel.meters,
        }
    }
}

/// Flushes the recording, and lists the entities that are left if the run was cut off or is stuck.
fn report_unfinished(admin: &Admin, report: &mut Report) {
    const SHOWN: usize = 20;
    if let Err(error) = admin.flush_recording() {
        report.warn(error.to_string());
    }
    let mut lines = admin.activities();
    if lines.len() > SHOWN {
        let others = lines.drain(SHOWN..).count();
        lines.push(format!("and {others} more"));
    }
    if !lines.is_empty() {
        report.add_note(
            format!("Entities left at node {}", admin.node),
            lines.join("\n"),
        );
    }
}

async fn handle_parcel(cpu: Cpu, work: Span) {
    if !work.is_zero() {
        cpu.job().system().run(work).await;
    }
}

async fn send(kernel: Rc<Kernel>, station: Station) {
    let [before, afterwards] = kernel.message_times();
    loop {
        let (node, notice) = kernel.outgoing.recv().await;
        handle_parcel(kernel.cpu, before).await;
        station.send(node, notice);
        handle_parcel(kernel.cpu, afterwards).await;
    }
}

async fn receive(kernel: Rc<Kernel>, station: Station, admin: Rc<Admin>) {
    loop {
        let notice = station.arrived.recv().await;
        let [before, afterwards] = match admin.check_reachable(admin.node) {
            Ok(_) => kernel.message_times(),
            Err(_) => [Span::ZERO; 2],
        };
        handle_parcel(kernel.cpu, before).await;
        admin.receive(notice);
        handle_parcel(kernel.cpu, afterwards).await;
    }
}

async fn crash(time: Time, kernel: Rc<Kernel>, admin: Rc<Admin>) {
    hold_until(time).await;
    let notice = || Notice::Lost(admin.node, "it has crashed".into());
    admin.receive(notice());
    (0..admin.nodes)
        .filter(|node| *node != admin.node)
        .for_each(|node| kernel.send(node, notice()));
}
