//! The `[disks]` table, and the drive of a backing store.

use sojourn::{Dist, Resource, Span};

use super::limits::MOST_DEVICES;
use crate::computer::{DiskGroup, Drive};
use crate::scenario::context::Context;
use crate::scenario::declaration::{Declaration, declare};
use crate::scenario::error::KeyError;
use crate::scenario::field::{Field, Table};
use crate::scenario::key::{self, Parameter};
use crate::scenario::plugins::Plugins;

/// A seek curve: from a distance to its time, each as a share of its range from shortest to longest.
type Curve = fn(f64) -> f64;

/// The policies that go by cylinders, and so could make no difference without a seek curve.
const POSITIONAL: [&str; 4] = ["sstf", "scan", "look", "c-look"];

pub(super) fn drive_keys(transfer: Parameter<Dist<Span>>, plugins: &Plugins) -> Vec<Declaration> {
    let curves: [(&str, Curve); 2] = [("linear", |share| share), ("square-root", f64::sqrt)];
    let keys = declare![
        key::drawn_time("seek", "The time of a seek, wherever the head is")
            .default("0s")
            .excludes(&["seek_max"])
            .sets(Drive::seek),
        key::drawn_time("latency", "The wait for the disk to turn")
            .default("0s")
            .sets(Drive::latency),
        transfer,
        key::whole("cylinders", 1..=u32::MAX, "How many cylinders there are")
            .default("1")
            .sets(Drive::cylinders),
        key::time("seek_min", "The time of a seek to the next cylinder, in place of `seek`. A seek to the same cylinder takes no time")
            .otherwise("")
            .needs("seek_max"),
        key::time("seek_max", "The time of a seek across the whole disk")
            .otherwise("")
            .needs("seek_min")
            .needs("cylinders"),
        key::choice("seek_curve", &curves, "How the time of a seek grows with its distance")
            .default("linear"),
        plugins.disk_policies
            .choice("policy", "The order of waiting I/Os. Those that go by cylinders need `seek_min` and `seek_max`")
            .default("fcfs"),
    ];
    [keys, plugins.disk_policies.keys()].concat()
}

pub(super) fn keys(plugins: &Plugins) -> Vec<Declaration> {
    let group = declare![
        key::whole(
            "count",
            1..=MOST_DEVICES,
            "How many disks there are. Without `[disks]` there are none"
        )
        .default("1"),
        key::flag("shared_channel", "Whether the disks share one channel").default("false"),
    ];
    let transfer = key::drawn_time("transfer", "The time to move one block").default("0s");
    [group, drive_keys(transfer, plugins)].concat()
}

pub(super) fn drive(table: &Table<'_>, context: &mut Context) -> Result<Drive, KeyError> {
    let mut drive = table.configure(Drive::new(table.value::<Dist<Span>>("transfer")?))?;
    let policy = context
        .plugins
        .disk_policies
        .read("policy", &[table], &mut context.needs)?;
    if let Some((_, set_policy)) = &policy {
        drive = set_policy(drive);
    }
    let Some((shortest, longest)) = table
        .maybe::<Span>("seek_min")?
        .zip(table.maybe("seek_max")?)
    else {
        let is_positional = policy.is_some_and(|(name, _)| POSITIONAL.contains(&name.as_str()));
        let needy = (table.get("seek_curve")).or(table.get("policy").filter(|_| is_positional));
        let why = "it needs `cylinders`, `seek_min` and `seek_max`, in place of `seek`";
        return needy.map_or(Ok(drive), |needy| Err(needy.error(why)));
    };
    if shortest > longest {
        return Err(table.need("seek_min")?.error("it is above `seek_max`"));
    }
    let (curve, cylinders): (Curve, u32) = (table.value("seek_curve")?, table.value("cylinders")?);
    let widest = f64::from(cylinders.saturating_sub(2).max(1));
    Ok(drive.seek_curve(move |distance| {
        shortest + (longest - shortest) * curve(f64::from(distance - 1) / widest)
    }))
}

pub(super) struct DiskSpec {
    pub(super) count: usize,
    drive: Drive,
    has_channel: bool,
}

impl DiskSpec {
    pub(super) fn read(field: &Field<'_>, context: &mut Context) -> Result<DiskSpec, KeyError> {
        let disks = field.table()?;
        Ok(DiskSpec {
            count: disks.value("count")?,
            drive: drive(&disks, context)?,
            has_channel: disks.value("shared_channel")?,
        })
    }

    pub(super) fn build(&self) -> DiskGroup {
        let drive = self.drive.clone();
        if self.has_channel {
            DiskGroup::on_channel("disk", self.count, drive, Resource::new("channel", 1))
        } else {
            DiskGroup::new("disk", self.count, drive)
        }
    }
}
