//! The `[disks]` table, and the drive of a backing store.

use sojourn::{Resource, Span};

use super::MOST_DEVICES;
use crate::computer::{CLook, DiskGroup, Drive, Look, Scan, Sstf};
use crate::scenario::error::Fault;
use crate::scenario::field::{Field, Table};

pub(super) const DRIVE_KEYS: [&str; 8] = [
    "seek",
    "latency",
    "transfer",
    "cylinders",
    "policy",
    "seek_min",
    "seek_max",
    "seek_curve",
];

type SetPolicy = fn(Drive) -> Drive;
/// From the share of the longest distance to the share of the longest time.
type Curve = fn(f64) -> f64;

const POLICIES: [(&str, SetPolicy); 5] = [
    ("fcfs", |drive| drive),
    ("sstf", |drive| drive.policy(Sstf::default)),
    ("scan", |drive| drive.policy(Scan::default)),
    ("look", |drive| drive.policy(Look::default)),
    ("c-look", |drive| drive.policy(CLook::default)),
];
const CURVES: [(&str, Curve); 2] = [("linear", |share| share), ("square-root", f64::sqrt)];

pub(super) fn drive(table: &Table<'_>) -> Result<Drive, Fault> {
    table.exclusive("seek_max", "seek")?;
    let drive = Drive::new(
        table
            .optional("transfer", Field::dist)?
            .unwrap_or(Span::ZERO.into()),
    );
    let drive = table.apply(drive, "latency", Field::dist::<Span>, Drive::latency)?;
    let mut drive = table.apply(drive, "seek", Field::dist::<Span>, Drive::seek)?;
    let cylinders = table.optional("cylinders", |count| count.whole(1, u32::MAX))?;
    let curve = table.optional("seek_curve", |curve| curve.choice(&CURVES))?;
    let Some((min, max)) = table.pair("seek_min", "seek_max")? else {
        // Without a curve, the order of the cylinders could make no difference.
        let is_positional = |policy: &Field<'_>| {
            !policy
                .text()
                .is_ok_and(|name| name.trim().eq_ignore_ascii_case("fcfs"))
        };
        table.optional("policy", |policy| policy.choice(&POLICIES))?;
        return match table
            .get("seek_curve")
            .or(table.get("policy").filter(is_positional))
        {
            Some(needy) => {
                Err(needy
                    .fault("it needs `cylinders`, `seek_min` and `seek_max`, in place of `seek`"))
            }
            None => Ok(drive.cylinders(cylinders.unwrap_or(1))),
        };
    };
    let cylinders = cylinders.ok_or_else(|| max.fault("it needs `cylinders` too"))?;
    let (shortest, longest) = (min.span()?, max.span()?);
    if shortest > longest {
        return Err(min.fault("it is above `seek_max`"));
    }
    let (curve, widest) = (
        curve.unwrap_or(CURVES[0].1),
        f64::from(cylinders.saturating_sub(2).max(1)),
    );
    drive = drive.cylinders(cylinders).seek_curve(move |distance| {
        shortest + (longest - shortest) * curve(f64::from(distance - 1) / widest)
    });
    table.apply(
        drive,
        "policy",
        |policy| policy.choice(&POLICIES),
        |drive, set| set(drive),
    )
}

pub(super) struct DiskSpec {
    pub(super) count: usize,
    drive: Drive,
    has_channel: bool,
}

impl DiskSpec {
    pub(super) fn read(field: &Field<'_>) -> Result<DiskSpec, Fault> {
        let disks = field.table(&[&["count", "shared_channel"][..], &DRIVE_KEYS].concat())?;
        Ok(DiskSpec {
            count: disks
                .optional("count", |count| count.whole(1, MOST_DEVICES))?
                .unwrap_or(1),
            drive: drive(&disks)?,
            has_channel: disks
                .optional("shared_channel", Field::flag)?
                .unwrap_or(false),
        })
    }

    pub(super) fn build(&self) -> DiskGroup {
        if self.has_channel {
            DiskGroup::on_channel(
                "disk",
                self.count,
                self.drive.clone(),
                Resource::new("channel", 1),
            )
        } else {
            DiskGroup::new("disk", self.count, self.drive.clone())
        }
    }
}
