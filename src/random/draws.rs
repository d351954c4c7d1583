//! Random numbers that are an owned value, and the ways to draw that they share with streams.

use std::convert::Infallible;
use std::fmt;

use rand::distr::uniform::SampleUniform;
use rand::{Rng, RngExt, SeedableRng, TryRng};
use rand_distr::Distribution;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::dist::Dist;
use super::exponential::Exponential;
use super::quantity::Quantity;
use super::shape::Shape;

/// The random numbers of one request; see [`Workload`](crate::Workload).
///
/// They depend only on the seed, the replication, the workload's name and the request's number. So a
/// request does the same work under every policy, however long it waits between its draws.
///
/// It draws like a [`Stream`](crate::Stream). To draw in branches that run side by side, give each a
/// [`split`](Self::split).
#[derive(Clone)]
pub struct Draws {
    pub(super) generator: Xoshiro256PlusPlus,
    pub(super) exponential: Exponential,
}

/// The methods of both `Draws` and `Stream`, which differ in how they take `self`.
macro_rules! drawing_methods {
    ($this:ident, $($receiver:tt)+) => {
        #[inline(always)]
        fn with<R>($($receiver)+, action: impl FnOnce(&mut Xoshiro256PlusPlus) -> R) -> R {
            $this.with_draws(
                #[inline(always)]
                |draws| action(&mut draws.generator),
            )
        }

        /// Random numbers of their own, for a part of the work whose draws must not shift the rest.
        #[inline]
        pub fn split($($receiver)+) -> Draws {
            Draws::seeded($this.with(Rng::next_u64))
        }

        #[inline(always)]
        fn standard_exponential($($receiver)+) -> f64 {
            $this.with_draws(
                #[inline(always)]
                |draws| draws.exponential.sample(&mut draws.generator),
            )
        }

        /// An exponential span or number. The parameter is the mean, not the rate.
        #[inline(always)]
        #[track_caller]
        pub fn exp<T: Quantity>($($receiver)+, mean: T) -> T {
            let mean = mean.to_real();
            assert!(mean >= 0.0, "the mean of an exponential cannot be {mean}");
            T::from_real(mean * $this.standard_exponential())
        }

        /// A span or number evenly spread from `low` to `high`.
        #[inline]
        #[track_caller]
        pub fn uniform<T: Quantity>($($receiver)+, low: T, high: T) -> T {
            let (low, high) = (low.to_real(), high.to_real());
            assert!(low <= high, "`uniform` needs its low end first");
            T::from_real(low + (high - low) * $this.with(|generator| generator.random::<f64>()))
        }

        /// A whole number from `low` to `high`, both included.
        #[inline]
        #[track_caller]
        pub fn between<T: SampleUniform + Ord>($($receiver)+, low: T, high: T) -> T {
            assert!(low <= high, "`between` needs its low end first");
            $this.with(|generator| generator.random_range(low..=high))
        }

        /// An index below `count`.
        #[inline]
        #[track_caller]
        pub fn pick($($receiver)+, count: usize) -> usize {
            assert!(count > 0, "`pick` needs something to pick from");
            $this.between(0, count - 1)
        }

        /// True with the given probability.
        #[inline]
        #[track_caller]
        pub fn chance($($receiver)+, probability: f64) -> bool {
            assert!(
                (0.0..=1.0).contains(&probability),
                "a probability is from 0 to 1, not {probability}"
            );
            $this.with(|generator| generator.random::<f64>()) < probability
        }

        /// A value of `dist`. A constant uses up no random number.
        #[inline(always)]
        #[track_caller]
        pub fn draw<T: Quantity>($($receiver)+, dist: &Dist<T>) -> T {
            T::from_real(match dist.shape {
                Shape::Exp { mean } => mean * $this.standard_exponential(),
                Shape::Constant(value) => value,
                ref shape => $this.sample_shape(shape),
            })
        }

        #[inline(never)]
        fn sample_shape($($receiver)+, shape: &Shape) -> f64 {
            $this.with(|generator| shape.sample(generator))
        }

        /// A value of any distribution of `rand` or `rand_distr`.
        #[inline]
        pub fn sample<T>($($receiver)+, distribution: impl Distribution<T>) -> T {
            $this.with(
                #[inline(always)]
                move |generator| distribution.sample(generator),
            )
        }
    };
}
pub(super) use drawing_methods;

impl Draws {
    /// The numbers that follow from `seed` alone, as for a request that another node has sent.
    #[inline]
    pub fn seeded(seed: u64) -> Draws {
        Draws {
            generator: Xoshiro256PlusPlus::seed_from_u64(seed),
            exponential: Exponential::new(),
        }
    }

    #[inline(always)]
    fn with_draws<R>(&mut self, action: impl FnOnce(&mut Draws) -> R) -> R {
        action(self)
    }

    drawing_methods!(self, &mut self);
}

/// The key of item `number` under `key`: that output of SplitMix64. It must never change.
#[inline]
pub(crate) fn subkey(key: u64, number: u64) -> u64 {
    let mut word = key.wrapping_add(number.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ word >> 31
}

impl TryRng for Draws {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.generator.try_next_u32()
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        self.generator.try_next_u64()
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.generator.try_fill_bytes(bytes)
    }
}

impl fmt::Debug for Draws {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Draws").finish_non_exhaustive()
    }
}
