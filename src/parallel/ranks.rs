//! The ranks of an MPI job.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use mpi::Threading;
use mpi::environment::Universe;
use mpi::request::{WaitGuard, scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Source};

use super::pieces::{join, split};
use super::transport::Transport;

const PARTITIONS: i32 = 1;
const JOBS: i32 = 2;
/// MPI counts the bytes of a message in an `int`, so longer ones go in pieces.
const PIECE_BYTES: usize = 1 << 30;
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

    fn send_tagged(&self, to: usize, bytes: &[u8], tag: i32) {
        let (_turn, world) = self.world();
        for piece in split(bytes, PIECE_BYTES) {
            world.process_at_rank(to as i32).send_with_tag(piece, tag);
        }
    }

    pub(crate) fn send_job(&self, to: usize, bytes: &[u8]) {
        self.send_tagged(to, bytes, JOBS);
    }

    pub(crate) fn receive_job(&self, from: usize) -> Vec<u8> {
        join(|| self.receive_piece_of_job(from), PIECE_BYTES)
    }

    /// Naps between looks, since MPI's own waits keep a core and the lock.
    fn receive_piece_of_job(&self, from: usize) -> Vec<u8> {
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
        self.send_tagged(to, &bytes, PARTITIONS);
    }

    fn receive(&self, from: usize) -> Option<Vec<u8>> {
        let (_turn, world) = self.world();
        Some(receive_from_partition(&world, from))
    }

    fn exchange(&self, messages: Vec<(usize, Vec<u8>)>) -> Option<Vec<Vec<u8>>> {
        let (_turn, world) = self.world();
        scope(|scope| {
            let mut sends: Vec<WaitGuard<'_, [u8], _>> = Vec::with_capacity(messages.len());
            for (other, bytes) in &messages {
                let rank = world.process_at_rank(*other as i32);
                sends.extend(split(bytes, PIECE_BYTES).map(|piece| {
                    rank.immediate_send_with_tag(scope, piece, PARTITIONS)
                        .into()
                }));
            }
            let others = messages.iter().map(|(other, _)| *other);
            Some(
                others
                    .map(|other| receive_from_partition(&world, other))
                    .collect(),
            )
        })
    }
}

fn receive_from_partition(world: &SimpleCommunicator, from: usize) -> Vec<u8> {
    let rank = world.process_at_rank(from as i32);
    join(|| rank.receive_vec_with_tag(PARTITIONS).0, PIECE_BYTES)
}
