//! Which user processes are in a node's memory, and what a switch therefore costs.

use std::collections::{BTreeMap, HashMap};

use sojourn::{Rate, Span};

use super::machine::Machine;
use crate::computer::JobId;

struct Image {
    bytes: u64,
    /// The image's key in `resident`, while it is in memory.
    last_launch: Option<u64>,
}

pub(super) struct Memory {
    machine: Machine,
    pace: Rate,
    images: HashMap<JobId, Image>,
    /// Least recently launched first.
    resident: BTreeMap<u64, JobId>,
    used: u64,
    launches: u64,
}

impl Memory {
    pub(super) fn new(machine: &Machine) -> Memory {
        Memory {
            machine: machine.clone(),
            pace: Rate::per_second(1e9 * machine.speed),
            images: HashMap::new(),
            resident: BTreeMap::new(),
            used: 0,
            launches: 0,
        }
    }

    /// Gives `job` an image of `bytes`, on disk at first. With zero it has none, and costs nothing.
    pub(super) fn set_size(&mut self, job: JobId, bytes: u64) {
        if let Some(memory) = self.machine.memory_bytes {
            assert!(
                bytes <= memory,
                "a process of {bytes} bytes cannot run in a memory of {memory}"
            );
        }
        self.evict(job);
        if bytes == 0 {
            self.images.remove(&job);
        } else {
            let last_launch = None;
            self.images.insert(job, Image { bytes, last_launch });
        }
    }

    /// Brings `job` into memory, and returns the time that launching it takes.
    pub(super) fn switch_to(&mut self, job: JobId) -> Span {
        let (bytes_in, bytes_out) = self.make_resident(job);
        let (bytes_in, bytes_out, machine) = (bytes_in as f64, bytes_out as f64, &mut self.machine);
        let work = machine.switch_overhead
            + machine.swap_in.time_for(bytes_in)
            + machine.swap_out.time_for(bytes_out);
        self.pace.time_for(work.as_nanos() as f64) + machine.transfer.time_for(bytes_in + bytes_out)
    }

    /// Swaps `job` in, and others out to make room. Returns the bytes swapped in and out.
    fn make_resident(&mut self, job: JobId) -> (u64, u64) {
        let Some(bytes) = self.images.get(&job).map(|image| image.bytes) else {
            return (0, 0);
        };
        let bytes_in = bytes - self.evict(job);
        let room_for_others = self.machine.memory_bytes.map_or(0, |memory| memory - bytes);
        let mut bytes_out = 0;
        while self.used > room_for_others
            && let Some((_, &oldest)) = self.resident.first_key_value()
        {
            bytes_out += self.evict(oldest);
        }
        self.launches += 1;
        self.used += bytes;
        self.resident.insert(self.launches, job);
        let last_launch = Some(self.launches);
        self.images.insert(job, Image { bytes, last_launch });
        (bytes_in, bytes_out)
    }

    /// Takes `job` out of memory, and returns the bytes that this frees.
    fn evict(&mut self, job: JobId) -> u64 {
        let Some(image) = self.images.get_mut(&job) else {
            return 0;
        };
        let Some(launch) = image.last_launch.take() else {
            return 0;
        };
        self.resident.remove(&launch);
        self.used -= image.bytes;
        image.bytes
    }
}
