//! Named streams of random numbers.

use std::collections::HashMap;
use std::convert::Infallible;
use std::hash::Hasher;

use fnv::FnvHasher;
use rand::distr::uniform::SampleUniform;
use rand::{Rng, RngExt, TryRng};
use rand_distr::Distribution;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::dist::Dist;
use super::draws::{Draws, drawing_methods, subkey};
use super::quantity::Quantity;
use super::shape::Shape;
use crate::kernel::{Handle, with_current};

/// A named source of random numbers.
///
/// What it gives depends only on the seed, the replication and its name. So adding a stream changes
/// no other, and two variants of a model see the same arrivals. What requests draw after they have
/// waited should come from their own [`Draws`] instead. The generator is xoshiro256++.
///
/// It is a [`rand::Rng`], and takes any distribution of `rand_distr`.
///
/// ```
/// use sojourn::prelude::*;
///
/// Simulation::seeded(7).block_on(async {
///     let rng = Stream::new("user");
///     hold(rng.exp(20.secs())).await;
///     assert!((1..=10).contains(&rng.between(1, 10)));
/// })?;
/// # Ok::<(), RunError>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Stream(Handle<State>);

struct State {
    draws: Draws,
    key: u64,
}

/// FNV-1a over the seed, the replication (both little-endian) and the name.
///
/// Stored results depend on this: it must never change.
fn key(seed: u64, replication: u64, name: &str) -> u64 {
    let mut hasher = FnvHasher::default();
    hasher.write(&seed.to_le_bytes());
    hasher.write(&replication.to_le_bytes());
    hasher.write(name.as_bytes());
    hasher.finish()
}

impl Stream {
    /// The current simulation's stream called `name`. Asking again gives the same stream, further on.
    #[track_caller]
    pub fn new(name: impl Into<String>) -> Stream {
        let name = name.into();
        with_current("Stream::new", |kernel| {
            Handle::<HashMap<String, Stream>>::singleton(kernel).with(|streams, _| {
                *streams.entry(name).or_insert_with_key(|name| {
                    let key = key(kernel.seed, kernel.replication, name);
                    let draws = Draws::seeded(key);
                    Stream(Handle::new(kernel, State { draws, key }))
                })
            })
        })
    }

    /// Draws for whoever calls: from numbers of the current request's own, or else from the stream.
    ///
    /// A part such as a disk draws this way, so that a request gets the same times from it in
    /// whatever order it is served. They depend on the request, the stream's name, and how often the
    /// request has called this on that stream.
    #[inline]
    pub fn paired<R>(self, draw: impl FnOnce(&mut Draws) -> R) -> R {
        let key = self.0.with(|state, kernel| {
            let (request_key, uses) =
                kernel.with_request(|request| request.count_use(state.key))?;
            Some(subkey(subkey(request_key, state.key), uses))
        });
        match key {
            Some(key) => draw(&mut Draws::seeded(key)),
            None => self.with_draws(draw),
        }
    }

    #[inline(always)]
    fn with_draws<R>(self, action: impl FnOnce(&mut Draws) -> R) -> R {
        self.0.with(
            #[inline(always)]
            |state, _| action(&mut state.draws),
        )
    }

    drawing_methods!(self, self);
}

impl TryRng for Stream {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok(self.with(Rng::next_u32))
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.with(Rng::next_u64))
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.with(|generator| generator.try_fill_bytes(bytes))
    }
}
