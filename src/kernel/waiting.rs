//! Who waits for what: the raw material of a deadlock report.

use std::panic::Location;

use super::context::{self, SimId};
use super::executor::Kernel;
use super::process_id::ProcessKey;
use super::trace_events::TraceKind;

/// One wait of one process.
pub(crate) struct Waiting {
    pub(crate) process: ProcessKey,
    /// As in "waits for ...".
    pub(crate) wanted: String,
    pub(crate) location: &'static Location<'static>,
}

/// How sure it is that only the named processes can end a wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Blame {
    /// They hold what is wanted, and ought to give it back.
    Holders,
    /// The wait is for them, but it is no fault if they never oblige.
    Partners,
}

/// The waits at one place, and the processes that could end them, if those are known.
pub(crate) struct Blockage {
    pub(crate) waits: Vec<Waiting>,
    pub(crate) blamed: Vec<ProcessKey>,
    pub(crate) blame: Blame,
}

/// A wait that is in no primitive's queue, such as that for a reply.
pub(super) struct SideWait {
    pub(super) process: ProcessKey,
    pub(super) wanted: &'static str,
    pub(super) partner: Option<ProcessKey>,
    pub(super) location: &'static Location<'static>,
}

/// Keeps a [`SideWait`] on record until dropped.
#[derive(Debug)]
pub(crate) struct WaitNote {
    sim: SimId,
    index: u32,
}

impl WaitNote {
    /// Notes that the running process waits. `None` outside a simulation.
    #[inline]
    pub(crate) fn new(
        wanted: &'static str,
        partner: Option<ProcessKey>,
        location: &'static Location<'static>,
    ) -> Option<WaitNote> {
        context::try_current(|kernel| WaitNote {
            sim: kernel.id,
            index: kernel.side_waits.borrow_mut().insert(SideWait {
                process: kernel.running_key(),
                wanted,
                partner,
                location,
            }) as u32,
        })
    }

    /// Brings `note` up to date for a poll that finds nothing, and traces a wait that is new.
    pub(crate) fn renew(
        note: &mut Option<WaitNote>,
        wanted: &'static str,
        location: &'static Location<'static>,
    ) {
        context::try_current(|kernel| {
            if note.is_none() && kernel.is_traced() {
                kernel.trace(TraceKind::Wait, None, format_args!("waits for {wanted}"));
            }
        });
        *note = WaitNote::new(wanted, None, location);
    }
}

impl Drop for WaitNote {
    #[inline]
    fn drop(&mut self) {
        let index = self.index as usize;
        context::try_in_sim(self.sim, |kernel| {
            kernel.side_waits.borrow_mut().remove(index)
        });
    }
}

impl Kernel {
    /// The waits on record outside primitives.
    pub(crate) fn side_blockages(&self) -> Vec<Blockage> {
        let side_waits = self.side_waits.borrow();
        let blockages = side_waits.iter().map(|(_, wait)| Blockage {
            waits: vec![Waiting {
                process: wait.process,
                wanted: wait.wanted.to_owned(),
                location: wait.location,
            }],
            blamed: wait.partner.into_iter().collect(),
            blame: Blame::Partners,
        });
        blockages.collect()
    }

    pub(crate) fn has_waits_for_partners(&self) -> bool {
        self.side_waits
            .borrow()
            .iter()
            .any(|(_, wait)| wait.partner.is_some())
    }
}
