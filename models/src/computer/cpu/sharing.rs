//! Cores that serve many bursts at once, each at the same rate.
//!
//! All bursts in service gain work alike, so one clock of work done serves for them all. A burst's
//! end is fixed on that clock when it starts, and an arrival or a departure only changes the clock's
//! rate. So an event costs the logarithm of the number in service.

use std::collections::{BTreeMap, HashMap};

use sojourn::{
    Condition, Level, QueueMeter, ServiceState, Shared, Span, Ticket, Time, Track, hold, now, race,
    settle,
};

use super::burst::Core;
use super::cores::Cores;
use super::engine::Engine;
use super::meters::Usage;
use super::records::Status;
use crate::rank;
use crate::trace_text::lazy_format;

/// The clock counts in 2^-32 ns, so that rounding does not add up to a nanosecond.
const FRACTION_BITS: u32 = 32;

/// What [shared](super::Burst::shared) bursts divide among themselves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sharing {
    /// The core that picked them.
    EachCore,
    /// All cores, though no burst gets more than one. The cores must be alike.
    AllCores,
}

impl Sharing {
    pub(super) fn is_pooled(self) -> bool {
        self == Sharing::AllCores
    }
}

/// Processor sharing.
impl Cores {
    /// Lets the scheduler pick [shared](super::Burst::shared) bursts. It is called in [`Scheduler::start`](super::Scheduler::start).
    ///
    /// Such bursts get the time that others leave over, and do not keep a core from being idle. When
    /// one ends, a core is woken.
    pub fn allow_sharing(&mut self, sharing: Sharing) {
        if sharing.is_pooled() && self.idle.has_mixed_speeds() {
            self.fail("cannot share cores of different speeds; give each core its own queue");
        }
        self.sharing = Some(sharing);
    }

    /// What [`allow_sharing`](Self::allow_sharing) was given.
    pub fn sharing(&self) -> Option<Sharing> {
        self.sharing
    }

    /// How many bursts share `core`.
    pub fn sharers(&self, core: Core) -> usize {
        (self.services.get(self.service_of(core))).map_or(0, Service::len)
    }

    pub(super) fn service_of(&self, core: Core) -> usize {
        if self.services.len() > 1 { core } else { 0 }
    }

    /// The track of what the bursts on `core` share.
    fn shared_track(&self, core: Core) -> Track {
        match self.sharing {
            Some(Sharing::EachCore) => self.cores[core].track,
            _ => self.track,
        }
    }

    fn trace_sharer(&self, job: usize, core: Core, state: ServiceState) {
        self.jobs[job].set_state(self.shared_track(core), state);
    }

    /// Notes that a burst has taken `core` to itself, or has left it to those that share.
    pub(super) fn change_capacity(&mut self, core: Core, before: Usage, after: Usage) {
        let index = self.service_of(core);
        if let Some(service) = self.services.get_mut(index) {
            service.free_cores += usize::from(after == Usage::Idle);
            service.free_cores -= usize::from(before == Usage::Idle);
            service.changed.signal();
        }
    }
}

/// The process of one [`Service`].
pub(super) async fn serve(engine: Shared<Engine>, index: usize) {
    let (changed, track) = engine.with(|engine| {
        let cores = &engine.cores;
        (cores.services[index].changed, cores.shared_track(index))
    });
    let idle = engine.with(|engine| engine.meters.level(Usage::Idle));
    loop {
        settle(rank::CPU_CHOOSES).await;
        let plan = engine.with(|engine| engine.cores.services[index].plan(idle));
        let Some((until_next_end, sharers)) = plan else {
            changed.wait().await;
            continue;
        };
        let _serving = track.begin(format_args!("is shared by {sharers}"));
        race(hold(until_next_end), changed.wait()).await;
        engine.with(|engine| engine.finish_shared(index));
    }
}

impl Engine {
    /// Puts a burst that was picked for `core` among those that share.
    #[inline(never)]
    pub(super) fn share(&mut self, job: usize, core: Core) {
        let index = self.cores.service_of(core);
        let record = &mut self.cores.jobs[job];
        record.status = Status::Sharing(core);
        let burst = &record.burst;
        let is_confined =
            (burst.allowed_cores()).is_some_and(|ok| ok.len() < self.cores.cores.len());
        if self.cores.services.is_empty() {
            let what = format!("shared {burst}, but did not call `allow_sharing` in `start`");
            record.status = Status::NoBurst;
            return self.fail(what);
        } else if self.switching.is_pooled && is_confined {
            let what = format!(
                "cannot share all cores with {burst}, which may use only some; give each core its own queue"
            );
            self.fail(what);
        }
        self.cores.services[index].advance();
        let (on, record) = (&mut self.cores.cores[core], &mut self.cores.jobs[job]);
        match self.switching.begin(record, core, on) {
            Span::ZERO => self.launch_shared(job, core),
            cost => {
                self.cores.trace_sharer(job, core, ServiceState::SettingUp);
                let sharer = Sharer {
                    job,
                    core,
                    stage: Stage::Switching,
                    levels: [Some(self.meters.level(Usage::Switching)), None],
                };
                let number = self.cores.jobs[job].burst.number();
                self.cores.services[index].insert(number, cost, sharer);
            }
        }
    }

    fn launch_shared(&mut self, job: usize, core: Core) {
        self.meters.end_wait(&mut self.cores.jobs[job]);
        let track = self.cores.shared_track(core);
        self.cores.jobs[job].trace(track, lazy_format!("shares {track}"));
        self.cores.trace_sharer(job, core, ServiceState::Sharing);
        let speed = self.cores.speed(core);
        let record = self.hooks.running(&mut self.cores, job, core, speed);
        let turn = record.plan(self.speed * speed);
        let index = self.cores.service_of(core);
        let (record, service) = (&self.cores.jobs[job], &mut self.cores.services[index]);
        let state = self.meters.level(Usage::running(&record.burst));
        let stay = service.meter.map(QueueMeter::join);
        let sharer = Sharer {
            job,
            core,
            stage: Stage::Running { turn, stay },
            levels: [Some(state), record.account],
        };
        service.insert(record.burst.number(), turn, sharer);
    }

    /// Ends the switches and turns that are due.
    pub(super) fn finish_shared(&mut self, index: usize) {
        self.cores.services[index].advance();
        while let Some(sharer) = self.cores.services[index].take_due() {
            let Sharer { job, core, .. } = sharer;
            let Stage::Running { turn, stay } = sharer.stage else {
                self.launch_shared(job, core);
                continue;
            };
            stay.map(Ticket::serve);
            self.cores.trace_sharer(job, core, ServiceState::Left);
            self.charge_sharer(job, core, turn);
            self.hand_back(job);
            self.notify_blocked(job);
            self.offer_place(core);
        }
        self.apply_requests();
    }

    pub(super) fn withdraw_shared(&mut self, job: usize, core: Core) {
        let (number, index) = (
            self.cores.jobs[job].burst.number(),
            self.cores.service_of(core),
        );
        self.cores.trace_sharer(job, core, ServiceState::Left);
        let service = &mut self.cores.services[index];
        service.advance();
        if let Some((sharer, left)) = service.remove(number)
            && let Stage::Running { turn, .. } = sharer.stage
        {
            self.charge_sharer(job, core, turn.saturating_sub(left));
        }
        self.offer_place(core);
    }

    fn charge_sharer(&mut self, job: usize, core: Core, span: Span) {
        let speed = self.speed * self.cores.speed(core);
        self.cores.jobs[job].charge(span, speed);
        self.hooks.ran(&mut self.cores, job, core, span);
    }

    /// Has a core pick, now that a burst has stopped sharing `core`.
    fn offer_place(&mut self, core: Core) {
        if self.counts.waiting > 0 {
            let any_idle = (self.cores.idle.best(None)).filter(|_| self.switching.is_pooled);
            self.cores.wake(any_idle.unwrap_or(core));
        }
    }
}

enum Stage {
    /// The switch is work that is shared like any other.
    Switching,
    Running {
        turn: Span,
        stay: Option<Ticket>,
    },
}

struct Sharer {
    job: usize,
    core: Core,
    stage: Stage,
    /// The levels that the sharer counts toward: a state of the CPU, and its job's account.
    levels: [Option<Level>; 2],
}

/// A level, how many sharers count toward it, and how much this service has added to it.
struct Share {
    level: Level,
    sharers: usize,
    added: f64,
}

/// The bursts that share one core, or all.
pub(super) struct Service {
    /// The cores that no burst has to itself.
    free_cores: usize,
    /// The clock's rate is `busy_cores / sharers`, as of the last plan.
    rate: (u128, u128),
    clock: u128,
    clock_read: Time,
    /// How long after `clock_read` the first sharer ends, and the clock's reading then.
    next_end: Option<(Span, u128)>,
    /// By their ends on the clock, and then by number.
    sharers: BTreeMap<(u128, u64), Sharer>,
    ends: HashMap<u64, u128>,
    shares: Vec<Share>,
    /// The number of cores that the sharers keep busy.
    busy: Option<Level>,
    /// Under overload it is the sharers, not the ready queue, that grow.
    meter: Option<QueueMeter>,
    changed: Condition,
}

impl Service {
    pub(super) fn new(
        name: &str,
        cores: usize,
        busy: Option<Level>,
        meter: Option<QueueMeter>,
    ) -> Service {
        Service {
            free_cores: cores,
            rate: (0, 1),
            clock: 0,
            clock_read: now(),
            next_end: None,
            sharers: BTreeMap::new(),
            ends: HashMap::new(),
            shares: Vec::new(),
            busy,
            meter,
            changed: Condition::new(format!("{name}.changed")).unlisted(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.sharers.len()
    }

    /// Brings the clock up to now.
    fn advance(&mut self) {
        let elapsed = now() - std::mem::replace(&mut self.clock_read, now());
        let (busy, sharers) = self.rate;
        self.clock = match self.next_end.take() {
            Some((until, end)) if elapsed == until => self.clock.max(end),
            _ => self.clock + (u128::from(elapsed.as_nanos()) << FRACTION_BITS) * busy / sharers,
        };
    }

    /// Sets the rate and the levels for the time to come. Returns the time until the next end,
    /// and the number of sharers. No burst gets more than one core.
    fn plan(&mut self, idle: Level) -> Option<(Span, usize)> {
        self.advance();
        let (busy, sharers) = (
            self.len().min(self.free_cores) as u128,
            self.len().max(1) as u128,
        );
        let (was_busy, _) = std::mem::replace(&mut self.rate, (busy, sharers));
        let change = busy as f64 - was_busy as f64;
        idle.add(-change);
        if let Some(level) = self.busy {
            level.add(change);
        }
        for share in &mut self.shares {
            let amount = (share.sharers as u128 * busy) as f64 / sharers as f64;
            let added = std::mem::replace(&mut share.added, amount);
            share.level.add(amount - added);
        }
        self.shares.retain(|share| share.sharers > 0);

        let (&(end, _), _) = self.sharers.first_key_value()?;
        let until = (end.saturating_sub(self.clock) * sharers).checked_div(busy)?;
        let until = rounded(until);
        self.next_end = Some((until, end));
        Some((until, self.len()))
    }

    fn take_due(&mut self) -> Option<Sharer> {
        let (&(end, number), _) = self.sharers.first_key_value()?;
        if end > self.clock {
            return None;
        }
        self.remove(number).map(|(sharer, _)| sharer)
    }

    fn insert(&mut self, number: u64, work: Span, sharer: Sharer) {
        let end = self.clock + (u128::from(work.as_nanos()) << FRACTION_BITS);
        for level in sharer.levels.into_iter().flatten() {
            self.share_of(level).sharers += 1;
        }
        self.ends.insert(number, end);
        self.sharers.insert((end, number), sharer);
        self.changed.signal();
    }

    /// Returns the sharer with the time that it still needs.
    fn remove(&mut self, number: u64) -> Option<(Sharer, Span)> {
        let end = self.ends.remove(&number)?;
        let sharer = self.sharers.remove(&(end, number))?;
        for level in sharer.levels.into_iter().flatten() {
            self.share_of(level).sharers -= 1;
        }
        self.changed.signal();
        Some((sharer, rounded(end.saturating_sub(self.clock))))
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

/// A reading of the clock, to the nearest nanosecond.
fn rounded(fractions: u128) -> Span {
    let nanos = (fractions + (1 << (FRACTION_BITS - 1))) >> FRACTION_BITS;
    Span::from_nanos(u64::try_from(nanos).unwrap_or(u64::MAX))
}
