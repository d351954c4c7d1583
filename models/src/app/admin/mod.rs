//! The local administration entity: it keeps a node's entities, and routes their letters.
//!
//! Both runtimes use it. It knows other nodes only by the notices that it gets from them.

mod root;
mod routing;

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use futures::FutureExt;

pub(super) use root::Root;

use super::application::Application;
use super::calibration::Calibration;
use super::entity::live;
use super::error::AppError;
use super::exception::FAILED;
use super::host::{Host, Task};
use super::kind::Kind;
use super::notice::{Address, Ending, EntityId, Link, Notice, Order};
use super::recording::{Event, Recorder};
use super::slot::{Slot, Stop};

pub(super) struct Setup {
    pub(super) node: usize,
    pub(super) nodes: usize,
    pub(super) app: Application,
    pub(super) host: Rc<dyn Host>,
    pub(super) recorder: Option<Recorder>,
    pub(super) is_calibrating: bool,
}

pub(super) struct Admin {
    pub(super) node: usize,
    pub(super) nodes: usize,
    pub(super) app: Application,
    pub(super) host: Rc<dyn Host>,
    pub(super) recorder: Option<RefCell<Recorder>>,
    /// The computing phases measured so far, in a calibration run.
    pub(super) measured: Option<RefCell<Calibration>>,
    slots: RefCell<BTreeMap<String, Rc<Slot>>>,
    /// The nodes that are lost, each with the reason.
    lost: RefCell<BTreeMap<usize, String>>,
    /// Whether the run is over for this node.
    is_finished: Cell<bool>,
}

impl Admin {
    pub(super) fn new(setup: Setup) -> Rc<Admin> {
        Rc::new(Admin {
            node: setup.node,
            nodes: setup.nodes,
            app: setup.app,
            host: setup.host,
            recorder: setup.recorder.map(RefCell::new),
            measured: setup.is_calibrating.then(RefCell::default),
            slots: RefCell::default(),
            lost: RefCell::default(),
            is_finished: Cell::new(false),
        })
    }

    pub(super) fn is_finished(&self) -> bool {
        self.is_finished.get()
    }

    pub(super) fn record(&self, entity: &str, event: impl FnOnce() -> Event) {
        if let Some(recorder) = &self.recorder {
            recorder
                .borrow_mut()
                .write(self.host.now(), entity, event());
        }
    }

    pub(super) fn flush_recording(&self) -> Result<(), AppError> {
        self.recorder
            .as_ref()
            .map_or(Ok(()), |recorder| recorder.borrow_mut().flush())
    }

    pub(super) fn check_reachable(&self, node: usize) -> Result<(), String> {
        self.lost
            .borrow()
            .get(&node)
            .map_or(Ok(()), |why| Err(format!("node {node} is lost: {why}")))
    }

    fn is_cut_off_from(&self, node: usize) -> bool {
        self.lost
            .borrow()
            .keys()
            .any(|lost| [node, self.node].contains(lost))
    }

    fn slot(&self, path: &str) -> Option<Rc<Slot>> {
        self.slots.borrow().get(path).cloned()
    }

    fn all_slots(&self) -> Vec<Rc<Slot>> {
        self.slots.borrow().values().cloned().collect()
    }

    /// A line for each function entity, with the interaction that it is in or is computing toward.
    pub(super) fn activities(&self) -> Vec<String> {
        let slots = self
            .all_slots()
            .into_iter()
            .filter(|slot| !slot.kind.is_virtual);
        slots
            .map(|slot| format!("{}: {}", slot.id.path, slot.state.borrow().doing))
            .collect()
    }

    /// Makes an entity, which can receive messages at once. Its code runs when the result is polled.
    pub(super) fn create(
        self: &Rc<Self>,
        path: String,
        kind: Arc<Kind>,
        parent: Option<EntityId>,
        argument: Vec<u8>,
    ) -> Task<Ending> {
        let slot = Slot::new(
            EntityId {
                node: self.node,
                path: path.clone(),
            },
            kind,
            parent,
        );
        self.record(&path, || Event::created(&slot, &argument));
        self.slots.borrow_mut().insert(path, Rc::clone(&slot));
        live(Rc::clone(self), slot, argument).boxed_local()
    }

    /// Takes an entity that has ended out of the structure.
    pub(super) fn remove(self: &Rc<Self>, slot: &Slot) {
        self.slots.borrow_mut().remove(&slot.id.path);
        let state = slot.state.take();
        (0..state.held.len()).for_each(|_| self.host.observe_drop());
        for (port, links) in state.links {
            for Link { other: at, .. } in links {
                let other = Address {
                    entity: slot.id.clone(),
                    port: port.clone(),
                };
                self.send(at.entity.node, Notice::Forget { at, other });
            }
        }
    }

    pub(super) fn send(self: &Rc<Self>, node: usize, notice: Notice) {
        if self.is_cut_off_from(node) {
            if matches!(notice, Notice::Deliver(..) | Notice::PassOn(..)) {
                self.host.observe_drop();
            }
        } else if node == self.node {
            self.receive(notice);
        } else {
            self.host.send(node, notice);
        }
    }

    pub(super) fn receive(self: &Rc<Self>, notice: Notice) {
        let with_slot = |path: &str, action: &mut dyn FnMut(&Slot)| {
            self.slot(path).inspect(|slot| action(slot));
        };
        match notice {
            Notice::Deliver(to, letter) => match self.slot(&to.entity.path) {
                Some(slot) => self.deliver(&slot, to.port, letter),
                None => self.host.observe_drop(),
            },
            Notice::PassOn(through, letter) => match self.slot(&through.entity.path) {
                Some(slot) => self.post(&slot, through.port, letter),
                None => self.host.observe_drop(),
            },
            // A node that has crashed starts nothing, and nor does one for a parent that is gone.
            Notice::Order { asker, .. } if self.is_cut_off_from(asker.node) => {}
            Notice::Order {
                asker,
                number,
                order,
            } => {
                self.execute(&asker, order);
                self.send(
                    asker.node,
                    Notice::Done {
                        asker: asker.path,
                        number,
                    },
                );
            }
            Notice::Done { asker, number } => with_slot(&asker, &mut |slot| {
                slot.change(|state| state.orders.remove(&number));
            }),
            Notice::Forget { at, other } => with_slot(&at.entity.path, &mut |slot| {
                if let Some(links) = slot.state.borrow_mut().links.get_mut(&at.port) {
                    links.retain(|link| link.other != other);
                }
            }),
            Notice::Raise(path, raised) => {
                if let Some(slot) = self.slot(&path) {
                    slot.change(|state| state.exceptions.push_back(raised));
                }
            }
            Notice::Terminate(path) => with_slot(&path, &mut |slot| stop(slot, Stop::Terminate)),
            Notice::Ended {
                parent,
                child,
                ending,
            } => {
                if let Some(slot) = self.slot(&parent) {
                    end_child(&slot, &child, ending);
                }
            }
            Notice::Lost(node, why) => self.lose(node, why),
            Notice::Finish => {
                self.is_finished.set(true);
                self.all_slots()
                    .iter()
                    .for_each(|slot| stop(slot, Stop::Terminate));
            }
        }
    }

    fn execute(self: &Rc<Self>, asker: &EntityId, order: Order) {
        match order {
            Order::Create {
                path,
                kind,
                argument,
            } => {
                let kind = self
                    .app
                    .kind_named(&kind)
                    .expect("all nodes have one application");
                let life = self.create(path.clone(), kind, Some(asker.clone()), argument);
                self.host.spawn(&path, life.map(drop).boxed_local());
            }
            Order::Link(at, link) => self.link(at, link),
            Order::Unlink(at, link) => self.unlink(at, link),
        }
    }

    /// Handles the loss of `node`, which may be this one. Parents of entities there are told that those
    /// have failed, and children of entities there are terminated.
    fn lose(&self, node: usize, why: String) {
        self.lost
            .borrow_mut()
            .entry(node)
            .or_insert_with(|| why.clone());
        self.is_finished
            .set(self.is_finished() || node == 0 || node == self.node);
        for slot in self.all_slots() {
            if node == self.node {
                slot.change(|state| state.stop = Some(Stop::Crash));
                continue;
            }
            // An entity with no parent lives as long as the root.
            if slot.parent.as_ref().map_or(0, |parent| parent.node) == node {
                stop(&slot, Stop::Terminate);
            }
            let children: Vec<EntityId> = slot.change(|state| {
                state.orders.retain(|_, at| *at != node);
                for links in state.links.values_mut() {
                    links.retain(|link| link.other.entity.node != node);
                }
                let ids = state.children.values().map(|child| &child.id);
                ids.filter(|id| id.node == node).cloned().collect()
            });
            for child in children {
                let failure = child.failure(format_args!("its node is lost: {why}"));
                end_child(&slot, &child.path, Ending::Failed(failure));
            }
        }
    }
}

fn stop(slot: &Slot, stop: Stop) {
    slot.change(|state| state.stop = state.stop.or(Some(stop)));
}

fn end_child(parent: &Slot, path: &str, ending: Ending) {
    parent.change(|state| {
        let Some(child) = state.children.remove(path) else {
            return;
        };
        if let Ending::Failed(failure) = &ending {
            state.exceptions.extend(FAILED.with(failure, usize::MAX));
        }
        child.ending.get_or_init(|| ending);
    });
}
