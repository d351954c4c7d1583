//! The links between ports, and the way that letters take along them.

use std::collections::VecDeque;
use std::rc::Rc;

use super::Admin;
use crate::app::notice::{Address, Letter, Link, Notice, PortName, Relation};
use crate::app::recording::Event;
use crate::app::select::Received;
use crate::app::slot::{Arrival, Slot};

impl Admin {
    pub(in crate::app) fn link(self: &Rc<Self>, Address { entity, port }: Address, link: Link) {
        let Some(slot) = self.slot(&entity.path) else {
            return;
        };
        self.record(&slot.id.path, || Event::Linked(port.clone(), link.clone()));
        let is_inward = link.relation == Relation::Inner;
        let waiting: Vec<Letter> = slot.change(|state| {
            let links = state.links.entry(port.clone()).or_default();
            if !links.contains(&link) {
                links.push(link);
            }
            if is_inward {
                let inbox = std::mem::take(&mut state.inbox).into_iter();
                let waiting: VecDeque<_>;
                (waiting, state.inbox) = inbox.partition(|arrival| arrival.received.port == port);
                waiting
                    .into_iter()
                    .map(|arrival| arrival.received.letter)
                    .collect()
            } else {
                let waiting = state.held.extract_if(.., |(at, _)| *at == port);
                waiting.map(|(_, letter)| letter).collect()
            }
        });
        for letter in waiting {
            if is_inward {
                self.deliver(&slot, port.clone(), letter);
            } else {
                self.post(&slot, port.clone(), letter);
            }
        }
    }

    /// Takes a letter in at a port: on to the subsystems mapped to it, or else to the entity.
    pub(super) fn deliver(self: &Rc<Self>, slot: &Slot, port: PortName, letter: Letter) {
        let inward = slot
            .state
            .borrow()
            .links_of(&port, true)
            .unwrap_or_default();
        if !inward.is_empty() {
            return self.copy_to(inward, letter);
        }
        let flow = self.host.track().map(|track| {
            track.send(format_args!(
                "brings {letter} to {port} of {}",
                slot.id.path
            ))
        });
        slot.change(|state| {
            state.arrivals += 1;
            state.inbox.push_back(Arrival {
                received: Received { port, letter },
                number: state.arrivals,
                time: self.host.now(),
                flow,
            });
        });
    }

    /// Sends a letter out through a port, or holds it until that is connected.
    pub(in crate::app) fn post(self: &Rc<Self>, slot: &Slot, port: PortName, letter: Letter) {
        let outward = slot.state.borrow().links_of(&port, false);
        match outward {
            Some(links) if links.is_empty() => self.host.observe_drop(),
            Some(links) => self.copy_to(links, letter),
            None => slot.state.borrow_mut().held.push((port, letter)),
        }
    }

    fn copy_to(self: &Rc<Self>, links: Vec<Link>, letter: Letter) {
        let letters = std::iter::repeat_n(letter, links.len());
        for (Link { relation, other }, letter) in links.into_iter().zip(letters) {
            let node = other.entity.node;
            match relation {
                Relation::Outer => self.send(node, Notice::PassOn(other, letter)),
                Relation::Peer | Relation::Inner => self.send(node, Notice::Deliver(other, letter)),
            }
        }
    }

    pub(super) fn unlink(&self, at: Address, link: Link) {
        let Some(slot) = self.slot(&at.entity.path) else {
            return;
        };
        self.record(&slot.id.path, || {
            Event::Unlinked(at.port.clone(), link.clone())
        });
        let links = &mut slot.state.borrow_mut().links;
        if let Some(of_port) = links.get_mut(&at.port) {
            of_port.retain(|other| *other != link);
            if of_port.is_empty() {
                links.remove(&at.port);
            }
        }
    }
}
