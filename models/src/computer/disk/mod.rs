//! Green's I/O device, alone or in a group on one channel.

mod drive;
mod policy;

use std::collections::BTreeMap;

pub use drive::Drive;
use drive::Seek;
use policy::Turn;
pub use policy::{CLook, DiskFcfs, DiskPolicy, Head, Io, Look, Move, Scan, Sstf};
use sojourn::{
    Condition, Counter, Draws, Level, QueueMeter, Reply, Resource, Row, Shared, Span, Stream,
    Track, Unit, hold, is_settled, on_report, priority, process, reply, settle,
};

use crate::rank;
use crate::service_trace::TracedStay;
use crate::trace_text::{lazy_format, queue_holding};

/// What is drawn for one I/O.
struct Demand {
    cylinder: u32,
    seek: Span,
    /// The rotational latency and the transfer together.
    transfer: Span,
}

struct State {
    drive: Drive,
    head: Head,
    /// A policy for each priority in use, and those that have run empty.
    queues: BTreeMap<i32, Box<dyn DiskPolicy>>,
    spare_queues: Vec<Box<dyn DiskPolicy>>,
    arrivals: u64,
    parts: Parts,
}

#[derive(Clone, Copy)]
struct Parts {
    channel: Option<Resource>,
    rng: Stream,
    track: Track,
    io_arrived: Condition,
    queue: QueueMeter,
    busy: Level,
    done: Counter,
    cylinders_moved: Counter,
}

impl State {
    /// Moves the head, and returns the time that its distance takes. A drawn seek comes besides.
    fn seek(&mut self, cylinder: u32) -> Span {
        let (head, track) = (&mut self.head, self.parts.track);
        assert!(
            cylinder <= head.last_cylinder,
            "the policy of `{track}` moved its head off the disk"
        );
        let distance = head.cylinder.abs_diff(cylinder);
        if distance > 0 {
            (head.is_going_up, head.cylinder) = (cylinder > head.cylinder, cylinder);
        }
        self.parts.cylinders_moved.add(distance.into());
        match &self.drive.seek {
            Seek::ByDistance(time) if distance > 0 => time(distance),
            _ => Span::ZERO,
        }
    }

    /// Draws all that an I/O needs as it arrives, so that the order of service changes none of it.
    fn draw(&self, cylinder: Option<u32>, blocks: u64, rng: &mut Draws) -> Demand {
        let last = self.head.last_cylinder;
        let cylinder = match cylinder {
            Some(cylinder) => cylinder,
            None if last == 0 => 0,
            None => rng.between(0, last),
        };
        assert!(
            cylinder <= last,
            "`{}` has no cylinder {cylinder}: they are numbered 0 to {last}",
            self.parts.track
        );
        Demand {
            cylinder,
            seek: self.drawn_seek(rng),
            transfer: rng.draw(&self.drive.latency) + rng.draw(&self.drive.transfer) * blocks,
        }
    }

    /// Draws the time of a seek. It is zero for a drive whose seeks go by distance.
    fn drawn_seek(&self, rng: &mut Draws) -> Span {
        match &self.drive.seek {
            Seek::Drawn(time) => rng.draw(time),
            Seek::ByDistance(_) => Span::ZERO,
        }
    }

    fn enqueue(&mut self, cylinder: u32, priority: i32, start: Reply<Turn>) {
        self.arrivals += 1;
        let queue = self.queues.entry(priority);
        let queue =
            queue.or_insert_with(|| self.spare_queues.pop().unwrap_or_else(&*self.drive.policy));
        queue.push(Io {
            cylinder,
            number: self.arrivals,
            start,
        });
        self.parts.io_arrived.signal();
    }

    /// The next move, passing over I/Os that have been withdrawn.
    fn next_move(&mut self) -> Option<Move> {
        loop {
            let mut queue = self.queues.last_entry()?;
            match queue.get_mut().next(self.head) {
                Some(Move::Serve(io)) if !io.start.is_awaited() => {}
                Some(next) => return Some(next),
                None => self.spare_queues.push(queue.remove()),
            }
        }
    }
}

/// A device that does one I/O at a time: by the priority of the process, and then by its [`Drive`]'s policy.
///
/// Dropping an I/O withdraws it, and frees the disk if it had begun.
#[derive(Clone, Copy, Debug)]
pub struct Disk(Shared<State>);

impl Disk {
    /// A disk that shares nothing, in the current simulation.
    ///
    /// # Panics
    /// If the drive's head starts beyond its cylinders.
    #[track_caller]
    pub fn new(name: impl Into<String>, drive: Drive) -> Disk {
        Disk::attach(name.into(), drive, None)
    }

    #[track_caller]
    fn attach(name: String, drive: Drive, channel: Option<Resource>) -> Disk {
        assert!(
            drive.head_at < drive.cylinders,
            "`{name}` has no cylinder {}",
            drive.head_at
        );
        let counter = |what: &str| Counter::new(format!("{name}.{what}")).unlisted();
        let parts = Parts {
            channel,
            rng: Stream::new(&name),
            track: Track::new(&name),
            io_arrived: Condition::new(format!("{name}.work")).unlisted(),
            queue: QueueMeter::new(format!("{name}.wait")),
            busy: Level::new(format!("{name}.busy"), 0.0).unlisted(),
            done: counter("ios"),
            cylinders_moved: counter("cylinders_moved"),
        };
        let (row, has_cylinders) = (Row::new("Disks", &name), drive.cylinders > 1);
        on_report(move |report| report.add(parts.fill(row.clone(), has_cylinders)));
        let disk = Disk(Shared::new(State {
            head: Head {
                cylinder: drive.head_at,
                is_going_up: true,
                last_cylinder: drive.cylinders - 1,
            },
            drive,
            queues: BTreeMap::new(),
            spare_queues: Vec::new(),
            arrivals: 0,
            parts,
        }));
        process(name).unlisted().spawn(disk.arm(parts));
        disk
    }

    /// Gives the queued I/Os their turns.
    async fn arm(self, parts: Parts) {
        loop {
            if !is_settled() {
                settle(rank::DEVICE_CHOOSES).await;
            }
            let next = self.0.with(State::next_move);
            parts.busy.set(f64::from(next.is_some()));
            match next {
                Some(Move::Serve(io)) => {
                    let (seek, (_end, ended)) =
                        (self.0.with(|state| state.seek(io.cylinder)), reply());
                    io.start.send(Turn { seek, _end });
                    // The turn ends by being dropped, whether the I/O was done or given up.
                    let _ = ended.await;
                }
                Some(Move::To(cylinder)) => {
                    let time = self.0.with(|state| {
                        state.seek(cylinder) + parts.rng.paired(|rng| state.drawn_seek(rng))
                    });
                    parts.spend(time, "sweeps").await;
                }
                None => parts.io_arrived.wait().await,
            }
        }
    }

    /// Queues for one block on a cylinder picked at random, and transfers it.
    pub async fn io(self) {
        self.access(None, 1).await;
    }

    /// Like [`io`](Self::io), on a given cylinder.
    ///
    /// # Panics
    /// If there is no such cylinder.
    pub async fn io_at(self, cylinder: u32) {
        self.access(Some(cylinder), 1).await;
    }

    /// Like [`io`](Self::io), for `blocks` in a row: one seek, one latency, and that many transfers.
    pub async fn io_of(self, blocks: u64) {
        self.access(None, blocks).await;
    }

    async fn access(self, cylinder: Option<u32>, blocks: u64) {
        let (start, started) = reply();
        let (parts, demand) = self.0.with(|state| {
            let demand = (state.parts.rng).paired(|rng| state.draw(cylinder, blocks, rng));
            state.enqueue(demand.cylinder, priority(), start);
            (state.parts, demand)
        });
        (parts.track).wait(lazy_format!(
            "waits for {}{}",
            parts.track,
            queue_holding(parts.queue.length())
        ));
        let (wait, mut visit) = (parts.queue.join(), parts.track.visit());
        let mut stay = TracedStay::join(parts.track);
        let Turn { seek, _end } = started
            .unlisted()
            .await
            .expect("a disk's policy keeps every I/O until it is served");
        wait.serve();
        visit.serve();
        stay.serve();

        let (seek, transfer) = (seek + demand.seek, demand.transfer);
        if let Some(channel) = parts.channel {
            // The command to seek goes over the channel too.
            channel.acquire(1).await.release();
            parts.spend(seek, "seeks").await;
            let _channel = channel.acquire(1).await;
            parts.spend(transfer, "transfers").await;
        } else {
            parts.spend(seek + transfer, "does I/O").await;
        }
        parts.done.add(1);
    }

    /// How many I/Os are queued, not counting the one in progress.
    pub fn waiting(self) -> usize {
        self.0.with(|state| state.parts.queue.length())
    }

    /// The state of the head, once any seek in progress is over.
    pub fn head(self) -> Head {
        self.0.with(|state| state.head)
    }
}

impl Parts {
    async fn spend(&self, time: Span, verb: &str) {
        let _activity = self.track.begin(lazy_format!("{verb} on {}", self.track));
        hold(time).await;
    }

    fn fill(self, row: Row, has_cylinders: bool) -> Row {
        let (done, moved) = (
            self.done.count() as f64,
            self.cylinders_moved.count() as f64,
        );
        let row = row
            .with("utilization", self.busy.mean(), Unit::Fraction)
            .with("ios", done, Unit::Number)
            .with("throughput", self.done.rate(), Unit::PerSecond)
            .with("mean_service", self.busy.area() / done, Unit::Seconds)
            .weighted(done)
            .with_detail("cylinders_moved", moved, Unit::Number);
        if has_cylinders {
            row.with("mean_distance", moved / done, Unit::Number)
                .weighted(done)
        } else {
            row
        }
    }
}

/// Like disks, named `{name}.0`, `{name}.1` and so on.
///
/// ```
/// use sojourn::prelude::*;
/// use sojourn_models::computer::{DiskGroup, Drive};
///
/// let mut sim = Simulation::new();
/// sim.enter(|| {
///     let drive = Drive::new(10.millis()).seek(30.millis());
///     let disks = DiskGroup::on_channel("disk", 2, drive, Resource::new("channel", 1));
///     spawn(disks.io(0));
///     spawn(disks.io(1));
/// });
/// sim.run()?;
/// assert_eq!(sim.now(), 50.millis().into()); // the seeks overlap, the transfers do not
/// # Ok::<(), RunError>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct DiskGroup(Shared<Vec<Disk>>);

impl DiskGroup {
    /// `count` disks that work independently, in the current simulation.
    #[track_caller]
    pub fn new(name: &str, count: usize, drive: Drive) -> DiskGroup {
        DiskGroup::attach(name, count, drive, None)
    }

    /// `count` disks that need a unit of `channel` for an instant to start a seek, and again for
    /// the latency and the transfer.
    #[track_caller]
    pub fn on_channel(name: &str, count: usize, drive: Drive, channel: Resource) -> DiskGroup {
        DiskGroup::attach(name, count, drive, Some(channel))
    }

    #[track_caller]
    fn attach(name: &str, count: usize, drive: Drive, channel: Option<Resource>) -> DiskGroup {
        assert!(count > 0, "`{name}` needs at least one disk");
        let disk = |index: usize| Disk::attach(format!("{name}.{index}"), drive.clone(), channel);
        DiskGroup(Shared::new((0..count).map(disk).collect()))
    }

    /// How many disks there are.
    pub fn count(self) -> usize {
        self.0.with(|disks| disks.len())
    }

    /// The disk numbered `index`, from 0.
    ///
    /// # Panics
    /// If there is none.
    #[track_caller]
    pub fn disk(self, index: usize) -> Disk {
        let Some(disk) = self.0.with(|disks| disks.get(index).copied()) else {
            panic!(
                "there is no disk {index}: they are numbered 0 to {}",
                self.count() - 1
            )
        };
        disk
    }

    /// One I/O on the disk numbered `index`.
    #[track_caller]
    pub fn io(self, index: usize) -> impl Future<Output = ()> {
        self.disk(index).io()
    }
}
