//! The ranks of an MPI job.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use mpi::Threading;
use mpi::environment::Universe;
use mpi::request::{WaitGuard, scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Source};

use super::transport::Transport;

const PARTITIONS: i32 = 1;
const JOBS: i32 = 2;
const LONGEST_NAP: Duration = Duration::from_millis(20);

/// MPI, which is shut down when this is dropped.
pub(crate) struct Ranks {
    own: usize,
    count: usize,
    /// One thread at a time may call MPI.
    universe: Mutex<Universe>,
}

impl Ranks {
    pub(crate) fn start() -> Result<Ranks, String> {
        let (universe, threading) = mpi::initialize_with_threading(Threading::Serialized)
            .ok_or("MPI has been started before")?;
        if threading < Threading::Serialized {
            return Err(
                "this MPI library cannot be called from several threads in turn".to_owned(),
            );
        }
        let world = universe.world();
        Ok(Ranks {
            own: world.rank() as usize,
            count: world.size() as usize,
            universe: Mutex::new(universe),
        })
    }

    fn world(&self) -> (MutexGuard<'_, Universe>, SimpleCommunicator) {
        let universe = self.universe.lock().unwrap_or_else(PoisonError::into_inner);
        let world = universe.world();
        (universe, world)
    }

    pub(crate) fn send_job(&self, to: usize, bytes: &[u8]) {
        let (_turn, world) = self.world();
        world.process_at_rank(to as i32).send_with_tag(bytes, JOBS);
    }

    /// Naps between looks, since MPI's own waits keep a core and the lock.
    pub(crate) fn receive_job(&self, from: usize) -> Vec<u8> {
        let mut waited = Duration::ZERO;
        loop {
            let (turn, world) = self.world();
            if let Some(found) = world
                .process_at_rank(from as i32)
                .immediate_matched_probe_with_tag(JOBS)
            {
                return mpi::point_to_point::MatchedReceiveVec::matched_receive_vec(found).0;
            }
            drop(turn);
            let nap = (waited / 16).clamp(Duration::from_micros(50), LONGEST_NAP);
            std::thread::sleep(nap);
            waited += nap;
        }
    }
}

// A rank that dies is not seen to: the launcher then ends the whole job, and says why.
impl Transport for Ranks {
    fn place(&self) -> (usize, usize) {
        (self.own, self.count)
    }

    fn send(&self, to: usize, bytes: Vec<u8>) {
        let (_turn, world) = self.world();
        world
            .process_at_rank(to as i32)
            .send_with_tag(&bytes[..], PARTITIONS);
    }

    fn receive(&self, from: usize) -> Option<Vec<u8>> {
        let (_turn, world) = self.world();
        Some(
            world
                .process_at_rank(from as i32)
                .receive_vec_with_tag(PARTITIONS)
                .0,
        )
    }

    fn exchange(&self, messages: Vec<(usize, Vec<u8>)>) -> Option<Vec<Vec<u8>>> {
        let (_turn, world) = self.world();
        let rank = |other: &usize| world.process_at_rank(*other as i32);
        scope(|scope| {
            let sends = messages.iter().map(|(other, bytes)| {
                rank(other).immediate_send_with_tag(scope, &bytes[..], PARTITIONS)
            });
            let _sends: Vec<WaitGuard<'_, [u8], _>> = sends.map(WaitGuard::from).collect();
            Some(
                messages
                    .iter()
                    .map(|(other, _)| rank(other).receive_vec_with_tag(PARTITIONS).0)
                    .collect(),
            )
        })
    }
}
