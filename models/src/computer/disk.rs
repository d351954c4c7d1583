//! Green's I/O device, alone or in a group on one channel.

use sojourn::{Dist, Resource, Shared, Span, Stream, Track, hold};

/// How long the steps of an I/O take.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Drive {
    seek: Dist<Span>,
    latency: Dist<Span>,
    transfer: Dist<Span>,
}

impl Drive {
    /// A drive that only transfers.
    pub fn new(transfer: impl Into<Dist<Span>>) -> Drive {
        Drive {
            seek: Span::ZERO.into(),
            latency: Span::ZERO.into(),
            transfer: transfer.into(),
        }
    }

    /// The time to move the head, which needs no channel.
    pub fn seek(self, seek: impl Into<Dist<Span>>) -> Drive {
        let seek = seek.into();
        Drive { seek, ..self }
    }

    /// The time until the data comes round.
    pub fn latency(self, latency: impl Into<Dist<Span>>) -> Drive {
        let latency = latency.into();
        Drive { latency, ..self }
    }
}

/// A device that does one I/O at a time, by the priority of the process and then in order of arrival.
///
/// It reports as a [`Resource`] of its name.
#[derive(Clone, Copy, Debug)]
pub struct Disk {
    arm: Resource,
    channel: Option<Resource>,
    drive: Shared<Drive>,
    rng: Stream,
    track: Track,
}

impl Disk {
    /// A disk that shares nothing, in the current simulation.
    pub fn new(name: impl Into<String>, drive: Drive) -> Disk {
        Disk::attach(name.into(), Shared::new(drive), None)
    }

    fn attach(name: String, drive: Shared<Drive>, channel: Option<Resource>) -> Disk {
        Disk {
            rng: Stream::new(&name),
            track: Track::new(&name),
            arm: Resource::new(name, 1),
            channel,
            drive,
        }
    }

    /// Queues for one I/O and does it.
    pub async fn io(self) {
        let _arm = self.arm.acquire(1).await;
        let (seek, transfer) = self.drive.with(|drive| {
            let seek = self.rng.draw(&drive.seek);
            (
                seek,
                self.rng.draw(&drive.latency) + self.rng.draw(&drive.transfer),
            )
        });
        let Some(channel) = self.channel else {
            return self.spend(seek + transfer, "does I/O").await;
        };
        // The command to seek goes over the channel too.
        channel.acquire(1).await.release();
        self.spend(seek, "seeks").await;
        let _channel = channel.acquire(1).await;
        self.spend(transfer, "transfers").await;
    }

    async fn spend(self, time: Span, verb: &str) {
        let _activity = self.track.begin(format_args!("{verb} on {}", self.track));
        hold(time).await;
    }

    /// How many I/Os are queued, not counting the one in progress.
    pub fn waiting(self) -> usize {
        self.arm.waiting()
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
        let drive = Shared::new(drive);
        let disk = |index: usize| Disk::attach(format!("{name}.{index}"), drive, channel);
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
