//! CPUs that serve many bursts at once, each at the same rate.
//!
//! All bursts in service gain work alike, so one clock of work done serves for them all. A burst's
//! end is fixed on that clock when it starts, and an arrival or a departure only changes the clock's
//! rate. So an event costs the logarithm of the number in service.

use std::collections::{BTreeMap, HashMap};

use sojourn::{Level, QueueMeter, Shared, Span, Ticket, hold, now, race, settle};

use super::faults::Fault;
use super::policy::Facts;
use super::pool::{Outcome, Pool};
use crate::rank;

/// The clock counts in 2^-32 ns, so that rounding does not add up to a nanosecond.
const FRACTION_BITS: u32 = 32;

pub(super) async fn share(pool: Shared<Pool>, places: usize, meter: QueueMeter) {
    let (changed, track, cpus) =
        pool.with(|pool| (pool.work_arrived, pool.track, pool.cores.len()));
    let mut service = Service::new(cpus, meter);
    loop {
        settle(rank::CPU_CHOOSES).await;
        pool.with(|pool| service.update(pool, places));
        let Some(until_next_end) = service.until_next_end() else {
            changed.wait().await;
            continue;
        };
        let _serving = track.begin(format_args!("is shared by {}", service.sharers.len()));
        let start = now();
        race(hold(until_next_end), changed.wait()).await;
        service.advance(now() - start, until_next_end);
        pool.with(|pool| service.finish_due(pool));
    }
}

enum Stage {
    /// The switch is work that is shared like any other.
    Switching,
    Running {
        turn: Span,
        fault: Option<Fault>,
    },
}

struct Sharer {
    burst: Facts,
    stage: Stage,
    /// The state of the CPU that it counts toward, and its job's account.
    levels: [Option<Level>; 2],
    stay: Option<Ticket>,
}

/// A level, how many sharers count toward it, and how much this pool has added to it.
struct Share {
    level: Level,
    sharers: usize,
    added: f64,
}

struct Service {
    cpus: usize,
    clock: u128,
    /// By their ends on the clock, and then by number.
    sharers: BTreeMap<(u128, u64), Sharer>,
    ends: HashMap<u64, u128>,
    shares: Vec<Share>,
    /// Under overload it is the sharers, not the ready queue, that grow.
    meter: QueueMeter,
}

impl Service {
    fn new(cpus: usize, meter: QueueMeter) -> Service {
        Service {
            cpus,
            clock: 0,
            sharers: BTreeMap::new(),
            ends: HashMap::new(),
            shares: Vec::new(),
            meter,
        }
    }

    /// The rate of the clock as a fraction. No burst gets more than one CPU.
    fn rate(&self) -> (u128, u128) {
        let sharers = self.sharers.len().max(1);
        (sharers.min(self.cpus) as u128, sharers as u128)
    }

    fn until_next_end(&self) -> Option<Span> {
        let ((end, _), _) = self.sharers.first_key_value()?;
        let (busy, sharers) = self.rate();
        let nanos = (end.saturating_sub(self.clock) * sharers / busy + (1 << (FRACTION_BITS - 1)))
            >> FRACTION_BITS;
        Some(Span::from_nanos(u64::try_from(nanos).unwrap_or(u64::MAX)))
    }

    fn advance(&mut self, elapsed: Span, until_next_end: Span) {
        let (busy, sharers) = self.rate();
        self.clock = match self.sharers.first_key_value() {
            Some(((end, _), _)) if elapsed == until_next_end => self.clock.max(*end),
            _ => self.clock + (u128::from(elapsed.as_nanos()) << FRACTION_BITS) * busy / sharers,
        };
    }

    /// Drops the withdrawn, admits the waiting, and sets the levels for the time to come.
    fn update(&mut self, pool: &mut Pool, places: usize) {
        for number in pool
            .withdrawn_sharers
            .iter_mut()
            .flat_map(|withdrawn| withdrawn.drain(..))
        {
            self.remove(number);
        }
        while self.sharers.len() < places
            && let Some(burst) = pool.pop()
        {
            let cost = if burst.is_system {
                Span::ZERO
            } else {
                pool.switch_cost(burst)
            };
            pool.requests[burst.slot].core = Some(0);
            match cost {
                Span::ZERO => self.launch(burst, pool),
                _ => self.insert(
                    burst,
                    cost,
                    Stage::Switching,
                    [Some(pool.meters.overhead), None],
                ),
            }
        }
        let (busy, sharers) = self.rate();
        for share in &mut self.shares {
            let amount = (share.sharers as u128 * busy) as f64 / sharers as f64;
            share
                .level
                .add(amount - std::mem::replace(&mut share.added, amount));
        }
        self.shares.retain(|share| share.sharers > 0);
        pool.meters
            .idle
            .set(self.cpus.saturating_sub(self.sharers.len()) as f64);
    }

    fn launch(&mut self, burst: Facts, pool: &mut Pool) {
        let Some(account) = pool.request(&burst).map(|request| request.account) else {
            return;
        };
        let state = if burst.is_system {
            pool.meters.system
        } else {
            pool.launch(&burst);
            pool.meters.user
        };
        let (turn, fault) = pool.predict(&burst).unzip();
        let turn = turn.unwrap_or(burst.remaining);
        self.insert(
            burst,
            turn,
            Stage::Running { turn, fault },
            [Some(state), account],
        );
    }

    fn finish_due(&mut self, pool: &mut Pool) {
        while let Some((&(end, number), _)) = self.sharers.first_key_value()
            && end <= self.clock
            && let Some(Sharer {
                mut burst,
                stage,
                stay,
                ..
            }) = self.remove(number)
        {
            let Stage::Running { turn, fault } = stage else {
                self.launch(burst, pool);
                continue;
            };
            stay.map(Ticket::serve);
            burst.advance(turn);
            pool.charge(&burst, turn);
            let remaining = burst.remaining;
            pool.hand_back(
                &burst,
                fault.map_or(Outcome::Done(0), |fault| Outcome::Faulted {
                    fault,
                    remaining,
                }),
            );
        }
    }

    fn insert(&mut self, burst: Facts, work: Span, stage: Stage, levels: [Option<Level>; 2]) {
        let end = self.clock + (u128::from(work.as_nanos()) << FRACTION_BITS);
        levels
            .into_iter()
            .flatten()
            .for_each(|level| self.share_of(level).sharers += 1);
        self.ends.insert(burst.number, end);
        self.sharers.insert(
            (end, burst.number),
            Sharer {
                burst,
                stay: matches!(stage, Stage::Running { .. }).then(|| self.meter.join()),
                stage,
                levels,
            },
        );
    }

    fn remove(&mut self, number: u64) -> Option<Sharer> {
        let sharer = self.sharers.remove(&(self.ends.remove(&number)?, number))?;
        sharer
            .levels
            .into_iter()
            .flatten()
            .for_each(|level| self.share_of(level).sharers -= 1);
        Some(sharer)
    }

    fn share_of(&mut self, level: Level) -> &mut Share {
        match self.shares.iter().position(|share| share.level == level) {
            Some(index) => &mut self.shares[index],
            None => self.shares.push_mut(Share {
                level,
                sharers: 0,
                added: 0.0,
            }),
        }
    }
}
