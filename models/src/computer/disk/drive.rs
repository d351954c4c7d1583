//! What kind of disk it is.

use std::fmt;
use std::sync::Arc;

use sojourn::{Dist, Span};

use super::policy::{DiskFcfs, DiskPolicy};

#[derive(Clone)]
pub(super) enum Seek {
    Drawn(Dist<Span>),
    ByDistance(Arc<dyn Fn(u32) -> Span + Send + Sync>),
}

/// How long the steps of an I/O take, and in which order I/Os are served.
///
/// ```
/// use sojourn::prelude::*;
/// use sojourn_models::computer::{Disk, Drive, Sstf};
///
/// let drive = Drive::new(Span::ZERO)
///     .cylinders(200)
///     .head_at(53)
///     .seek_curve(|distance| distance.millis())
///     .policy(Sstf::default);
/// let mut sim = Simulation::new();
/// sim.enter(|| {
///     let disk = Disk::new("disk", drive);
///     for cylinder in [98, 183, 37, 122, 14, 124, 65, 67] {
///         spawn(disk.io_at(cylinder));
///     }
/// });
/// sim.run()?;
/// assert_eq!(sim.report()["disk.cylinders_moved"], 236.0);
/// # Ok::<(), RunError>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Drive {
    pub(super) seek: Seek,
    pub(super) latency: Dist<Span>,
    pub(super) transfer: Dist<Span>,
    pub(super) cylinders: u32,
    pub(super) head_at: u32,
    pub(super) policy: Arc<dyn Fn() -> Box<dyn DiskPolicy> + Send + Sync>,
}

impl Drive {
    /// A drive of one cylinder that only transfers, and takes `transfer` for a block.
    pub fn new(transfer: impl Into<Dist<Span>>) -> Drive {
        Drive {
            seek: Seek::Drawn(Span::ZERO.into()),
            latency: Span::ZERO.into(),
            transfer: transfer.into(),
            cylinders: 1,
            head_at: 0,
            policy: Arc::new(|| Box::new(DiskFcfs::default())),
        }
    }

    /// The time to move the head for each I/O, whatever the distance. It needs no channel.
    pub fn seek(self, seek: impl Into<Dist<Span>>) -> Drive {
        let seek = Seek::Drawn(seek.into());
        Drive { seek, ..self }
    }

    /// In place of [`seek`](Self::seek): the time to move a number of cylinders. A seek to the same
    /// cylinder takes no time.
    pub fn seek_curve(self, time: impl Fn(u32) -> Span + Send + Sync + 'static) -> Drive {
        let seek = Seek::ByDistance(Arc::new(time));
        Drive { seek, ..self }
    }

    /// The time until the data comes round.
    pub fn latency(self, latency: impl Into<Dist<Span>>) -> Drive {
        let latency = latency.into();
        Drive { latency, ..self }
    }

    /// How many cylinders there are, numbered from 0.
    ///
    /// # Panics
    /// If `cylinders` is zero.
    #[track_caller]
    pub fn cylinders(self, cylinders: u32) -> Drive {
        assert!(cylinders > 0, "a disk needs at least one cylinder");
        Drive { cylinders, ..self }
    }

    /// Where the head starts, going up. The default is 0.
    pub fn head_at(self, cylinder: u32) -> Drive {
        Drive {
            head_at: cylinder,
            ..self
        }
    }

    /// Orders I/Os of equal priority by a policy from `make`. The default is [`DiskFcfs`].
    pub fn policy<P: DiskPolicy>(self, make: impl Fn() -> P + Send + Sync + 'static) -> Drive {
        Drive {
            policy: Arc::new(move || Box::new(make())),
            ..self
        }
    }
}

impl fmt::Debug for Drive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Drive")
            .field("latency", &self.latency)
            .field("transfer", &self.transfer)
            .field("cylinders", &self.cylinders)
            .finish_non_exhaustive()
    }
}
