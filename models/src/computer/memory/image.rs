//! A program in memory, and what happens when it faults.

use std::cmp::Reverse;

use sojourn::{Level, Shared, Span, Ticket, priority, reply};

use super::allocation::Status;
use super::free_list::{Extent, Kind};
use super::program::Program;
use super::state::{Entry, Key, MemoryState, Parts};
use crate::computer::{Fault, Faults, Job};

/// A loaded [`Program`]; see [`Memory::load`](super::Memory::load). Dropping it frees its memory.
#[derive(Debug)]
#[must_use = "the program leaves memory when this is dropped"]
pub struct Image(Handle);

#[derive(Clone, Copy, Debug)]
struct Handle {
    state: Shared<MemoryState>,
    key: Key,
}

impl Image {
    pub(super) async fn load(state: Shared<MemoryState>, program: Program) -> Image {
        let (key, parts, is_virtual) = state.with(|state| {
            if let Err(why) = state.layout.can_run(&program, state.is_virtual) {
                panic!("{why}")
            }
            state.arrivals += 1;
            let key = (Reverse(priority()), state.arrivals);
            state.programs.insert(key, Entry::new(program));
            state.put_outside(key);
            state.parts.arrived.broadcast();
            (key, state.parts, state.is_virtual)
        });
        let image = Image(Handle { state, key });
        image.0.get_in(parts).await;
        if let Some(disk) = parts.disk.filter(|_| !is_virtual) {
            disk.io_of(program.pages).await;
        }
        image
    }

    /// Has `job` compute for `work`, with any faults on the way.
    pub async fn run(&self, job: &mut Job, work: Span) {
        if !self.0.state.with(|state| state.is_virtual) {
            return job.run(work).await;
        }
        self.0.set_status(Status::Ready);
        let _afterwards = Leaving(self.0);
        job.run_with(work, &self.0).await;
    }

    /// How many of its pages are in memory.
    pub fn resident(&self) -> u64 {
        self.0.with_entry(|entry| entry.pages)
    }
}

impl Drop for Image {
    fn drop(&mut self) {
        self.0.state.try_with(|state| state.remove(self.0.key));
    }
}

/// Marks a program as between bursts when dropped.
struct Leaving(Handle);

impl Drop for Leaving {
    fn drop(&mut self) {
        self.0.state.try_with(|state| {
            state.entry(self.0.key).status = Status::Elsewhere;
            state.unpin(self.0.key);
            // If it was given up just as it was woken, the next blocked program has its chance.
            state.wake_blocked();
        });
    }
}

impl Handle {
    fn with_entry<R>(self, action: impl FnOnce(&mut Entry) -> R) -> R {
        self.state.with(|state| action(state.entry(self.key)))
    }

    fn set_status(self, status: Status) {
        self.with_entry(|entry| entry.status = status);
    }

    fn is_inside(self) -> bool {
        self.state.with(|state| state.inside.contains(&self.key))
    }

    /// Waits until the program is let in: at first, or after it was thrown out.
    async fn get_in(self, parts: Parts) {
        let wait = parts.admission.join();
        while !self.is_inside() && !self.state.with(|state| state.admit(self.key)) {
            parts
                .track
                .wait(format_args!("waits to be let into {}", parts.track));
            let (admission, admitted) = reply();
            self.with_entry(|entry| entry.admission = Some(admission));
            let _waiting = (parts.contention.begin(), parts.track.visit());
            admitted
                .unlisted()
                .await
                .expect("the entry keeps the reply");
        }
        wait.serve();
    }

    /// Gets the next page or segment.
    async fn fetch(self) {
        let parts = self.state.with(|state| state.parts);
        parts.faults.add(1);
        let _faulting = parts.contention.begin();
        self.set_status(Status::Faulting);
        match self.with_entry(|entry| entry.partition) {
            Some(partition) => self.fetch_into(partition, parts).await,
            None => self.fetch_anywhere(parts).await,
        }
        self.with_entry(|entry| (entry.status, entry.progress) = (Status::Ready, 0.0));
    }

    async fn fetch_into(self, partition: Extent, parts: Parts) {
        let _paging = Paging::new(parts);
        if self.with_entry(|entry| entry.pages == partition.pages) {
            self.with_entry(|entry| entry.pages -= 1);
            parts.write_out(1).await;
        }
        parts.read_in(1).await;
        self.with_entry(|entry| entry.pages += 1);
    }

    async fn fetch_anywhere(self, parts: Parts) {
        let room = self.find_room(parts).await;
        let _paging = Paging::new(parts);
        parts.read_in(room.extent.pages).await;
        // The program may have been thrown out meanwhile, and will then fault again.
        if self.is_inside() {
            room.hand_to(self.key);
        }
    }

    /// Takes free room, evicting for it as long as the allocation names a victim, and else blocking.
    async fn find_room(self, parts: Parts) -> Transit {
        let mut blocked: Option<Ticket> = None;
        loop {
            if !self.is_inside() {
                blocked.take().map(Ticket::serve);
                self.get_in(parts).await;
            }
            let room = self.state.with(|state| {
                let is_segmented = matches!(state.layout.kind, Kind::Segments(_));
                let Entry { program, pages, .. } = *state.entry(self.key);
                let size = if is_segmented { program.segment } else { 1 };
                state
                    .free_list
                    .take(size.min(program.pages.saturating_sub(pages)).max(1))
            });
            if let Some(extent) = room {
                blocked.map(Ticket::serve);
                return Transit::new(self.state, extent);
            }
            if let Some(extent) = self.state.with(|state| state.steal_for(self.key)) {
                blocked.take().map(Ticket::serve);
                let _transit = (Transit::new(self.state, extent), Paging::new(parts));
                parts.write_out(extent.pages).await;
            } else {
                blocked = blocked.or_else(|| parts.blocking.map(|queue| queue.join()));
                self.block(parts).await;
            }
        }
    }

    async fn block(self, parts: Parts) {
        parts.track.wait(format_args!(
            "is blocked for want of room in {}",
            parts.track
        ));
        let (wake, woken) = reply();
        self.state
            .with(|state| state.blocked.insert(self.key, wake));
        // Being thrown out drops the reply, which wakes it too.
        let _waiting = parts.track.visit();
        let _ = woken.unlisted().await;
    }
}

impl Faults for Handle {
    fn next_fault(&self) -> Option<(Span, Fault)> {
        self.state.with(|state| {
            state.unpin(self.key);
            let entry = state.programs.get_mut(&self.key)?;
            entry.status = Status::Running;
            // Nothing runs without a page, whatever the function says.
            entry.interval = if entry.pages == 0 {
                Span::ZERO
            } else {
                (state.fault_interval)(&entry.program, entry.pages)?
            };
            let is_segmented = matches!(state.layout.kind, Kind::Segments(_));
            let work = entry.interval * (1.0 - entry.progress).max(0.0);
            Some((
                work,
                if is_segmented {
                    Fault::Segment
                } else {
                    Fault::Page
                },
            ))
        })
    }

    fn ran(&self, work: Span) {
        self.with_entry(|entry| {
            entry.status = Status::Ready;
            if !entry.interval.is_zero() {
                entry.progress += work / std::mem::take(&mut entry.interval);
            }
        });
    }

    async fn get_page(&self) {
        self.fetch().await;
    }

    async fn get_segment(&self) {
        self.fetch().await;
    }
}

impl Parts {
    async fn read_in(&self, pages: u64) {
        self.disk
            .expect("virtual memory has a disk")
            .io_of(pages)
            .await;
    }

    /// Writes out a page or a segment, if it is dirty.
    async fn write_out(&self, pages: u64) {
        self.write(if self.rng.chance(self.dirty) {
            pages
        } else {
            0
        })
        .await;
    }

    pub(super) async fn write(&self, pages: u64) {
        if let Some(disk) = self.disk.filter(|_| pages > 0) {
            self.written.add(pages);
            disk.io_of(pages).await;
        }
    }
}

/// Counts a program as waiting for a transfer, until dropped.
struct Paging(Level);

impl Paging {
    fn new(parts: Parts) -> Paging {
        parts.paging.add(1.0);
        Paging(parts.paging)
    }
}

impl Drop for Paging {
    fn drop(&mut self) {
        self.0.add(-1.0);
    }
}

/// Room that is being read into or written out. It becomes free when this is dropped.
pub(super) struct Transit {
    state: Shared<MemoryState>,
    pub(super) extent: Extent,
}

impl Transit {
    pub(super) fn new(state: Shared<MemoryState>, extent: Extent) -> Transit {
        state.with(|state| {
            state.in_transit.insert(extent);
            state.note_change();
        });
        Transit { state, extent }
    }

    fn hand_to(self, key: Key) {
        let Transit { state, extent } = *std::mem::ManuallyDrop::new(self);
        state.with(|state| {
            state.in_transit.remove(&extent);
            state.deliver(key, extent);
        });
    }
}

impl Drop for Transit {
    fn drop(&mut self) {
        self.state.try_with(|state| {
            state.in_transit.remove(&self.extent);
            state.free_list.give_back(self.extent);
            state.note_change();
        });
    }
}
