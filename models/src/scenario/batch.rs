//! `model = "batch"`.

use std::sync::Arc;

use super::declaration::{Declaration, declare};
use super::error::Fault;
use super::field::Table;
use super::traces::TraceFile;
use super::traces::swf::{Record, Swf};
use super::{Build, Context, Model, Registry, key};
use crate::batch::{Cluster, Discipline, Job};

pub(super) const MODEL: Model = Model {
    name: "batch",
    help: "A cluster that replays a log of parallel jobs",
    keys,
    needs_duration: false,
    read,
};

fn keys(_: &Registry) -> Vec<Declaration> {
    let disciplines = [("fcfs", Discipline::Fcfs), ("easy", Discipline::Easy)];
    declare![
        key::text(
            "trace",
            "A log in the Standard Workload Format, plain or gzipped"
        ),
        key::whole(
            "processors",
            1..=u64::from(u32::MAX),
            "The size of the machine"
        )
        .otherwise("`MaxProcs` in the log's header"),
        key::choice("policy", &disciplines, "Who may start").default("fcfs"),
    ]
}

fn read(root: &Table<'_>, context: &mut Context) -> Result<Build, Fault> {
    let discipline: Discipline = root.value("policy")?;
    let processors: Option<u64> = root.maybe("processors")?;

    // How many jobs have each width, since the size of the machine may be in the header.
    let (mut widths, mut unknown) = (std::collections::BTreeMap::<u64, u64>::new(), 0);
    let trace = root.need("trace")?;
    let (file, header, _) =
        TraceFile::checked(&trace, context, Swf::default(), |_, record: &Record| {
            match record.run_time.and(record.width) {
                Some(width) => *widths.entry(width).or_default() += 1,
                None => unknown += 1,
            }
            Ok(())
        })?;
    let Some(processors) = processors.or(header.processors).filter(|count| *count > 0) else {
        return Err(
            root.fault("`processors` is missing, and the trace has no `MaxProcs` in its header")
        );
    };
    let too_wide: u64 = widths
        .iter()
        .filter(|(width, _)| **width > processors)
        .map(|(_, jobs)| jobs)
        .sum();
    for (jobs, why) in [
        (unknown, "an unknown run time or width".to_owned()),
        (too_wide, format!("more than {processors} processors")),
    ] {
        if jobs > 0 {
            context.warnings.push(format!(
                "{}: {jobs} of its jobs are skipped for {why}",
                trace.text()?
            ));
        }
    }
    Ok(Arc::new(move || {
        let cluster = Cluster::new(processors, discipline);
        file.replay("log".to_owned(), move |record| {
            match record.width.zip(record.run_time) {
                Some((width, run_time)) => cluster.submit(
                    Job::new(width, run_time).estimate(record.estimate.unwrap_or(run_time)),
                ),
                None => cluster.skip(),
            }
        });
    }))
}
