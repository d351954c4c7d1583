//! The standard communication subsystem.

use std::collections::{BTreeMap, VecDeque};

use sojourn::{Flow, Mailbox, QueueMeter, Shared, Span, Ticket, process};

use super::communication::{CommunicationSubsystem, Parcel, Station};
use crate::network::{LinkSpec, Routes, Wire};

/// A store-and-forward network of point-to-point links.
///
/// Each direction of a link sends one parcel at a time, first come, first served, whatever the
/// link's protocol. A transmission that is lost is repeated at once. Of parallel links, a parcel takes the one with
/// the fewest ahead of it, and on a tie the one that has rested longest. The least delay between neighbours is the propagation delay.
#[derive(Clone, Debug)]
#[must_use]
pub struct Links {
    routes: Routes,
    specs: Vec<LinkSpec>,
    header_bytes: u64,
}

impl Links {
    /// Links that are all as in `spec`.
    pub fn new(routes: Routes, spec: LinkSpec) -> Links {
        Links {
            specs: vec![spec; routes.topology().links().len()],
            routes,
            header_bytes: 64,
        }
    }

    /// Makes the links between `a` and `b` as in `spec`.
    ///
    /// # Panics
    /// If there is none.
    #[track_caller]
    pub fn link_between(mut self, a: usize, b: usize, spec: LinkSpec) -> Links {
        let topology = self.routes.topology();
        assert!(
            topology.link_between(a, b).is_some(),
            "node {a} has no link to node {b}"
        );
        topology
            .links_between(a, b)
            .for_each(|link| self.specs[link] = spec.clone());
        self
    }

    /// What the protocols add to each parcel. The default is 64.
    pub fn header_bytes(self, header_bytes: u64) -> Links {
        Links {
            header_bytes,
            ..self
        }
    }

    fn propagation(&self, link: usize) -> Span {
        self.specs[link].mean_times(0).1
    }

    /// Starts the direction of `link` that leads from this station to `to`.
    fn open(&self, station: Station, link: usize, to: usize) -> Outlet {
        let topology = self.routes.topology();
        let name = topology.direction_name(link, topology.side_of(link, station.node()));
        let outlet = Outlet {
            wire: self.specs[link].wire(&name, 0),
            queue: Mailbox::new(format!("{name}.queue")).unlisted(),
            meter: QueueMeter::new(format!("{name}.wait")),
            backlog: Shared::new(0),
        };
        let propagation = self.propagation(link);
        process(name).spawn(async move {
            loop {
                let Queued {
                    parcel,
                    bytes,
                    flow,
                    wait,
                } = outlet.queue.recv().await;
                wait.serve();
                loop {
                    let plan = outlet.wire.plan(bytes);
                    outlet.wire.transmit(plan, flow).await;
                    if plan.is_intact {
                        break;
                    }
                }
                outlet.backlog.with(|parcels| *parcels -= 1);
                station.pass(to, propagation, parcel);
            }
        });
        outlet
    }
}

#[derive(Clone, Copy)]
struct Outlet {
    wire: Wire,
    queue: Mailbox<Queued>,
    meter: QueueMeter,
    /// The parcels that wait or are being transmitted.
    backlog: Shared<usize>,
}

struct Queued {
    parcel: Parcel,
    bytes: u64,
    flow: Flow,
    wait: Ticket,
}

impl CommunicationSubsystem for Links {
    fn nodes(&self) -> usize {
        self.routes.topology().nodes()
    }

    fn least_delay(&self, from: usize, to: usize) -> Option<Span> {
        self.routes
            .topology()
            .links_between(from, to)
            .map(|link| self.propagation(link))
            .min()
    }

    async fn run(&self, station: Station) {
        let (here, topology) = (station.node(), self.routes.topology());
        let outlets_to = |to| {
            topology
                .links_between(here, to)
                .map(|link| self.open(station, link, to))
                .collect()
        };
        let mut outlets: BTreeMap<usize, VecDeque<Outlet>> = topology
            .neighbours(here)
            .map(|to| (to, outlets_to(to)))
            .collect();
        loop {
            let parcel = station.next().await;
            let to = parcel.destination();
            let Some(parallel) = self
                .routes
                .next_hop(here, to)
                .and_then(|next| outlets.get_mut(&next))
            else {
                panic!("node {to} cannot be reached from node {here}");
            };
            // Parallel links are kept in the order of their last use, so a tie goes to the one that has rested longest.
            let least_loaded =
                (0..parallel.len()).min_by_key(|place| parallel[*place].backlog.get());
            let outlet = least_loaded
                .and_then(|place| parallel.remove(place))
                .expect("routes follow links");
            parallel.push_back(outlet);
            let Outlet {
                wire,
                queue,
                meter,
                backlog,
            } = outlet;
            backlog.with(|parcels| *parcels += 1);
            let bytes = parcel.bytes().saturating_add(self.header_bytes);
            let flow = wire
                .track
                .send(format_args!("sends {bytes} bytes over {}", wire.track));
            queue.send(Queued {
                parcel,
                bytes,
                flow,
                wait: meter.join(),
            });
        }
    }

    fn describe(&self) {
        self.routes.topology().show_in_reports();
    }
}
