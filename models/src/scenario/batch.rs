//! `model = "batch"`.

use std::sync::Arc;

use super::context::{Build, Context};
use super::declaration::{Declaration, declare};
use super::error::KeyError;
use super::field::Table;
use super::key;
use super::model::Model;
use super::plugins::Plugins;
use super::traces::column_keys;
use super::traces::job_log::JobLog;
use crate::batch::{Cluster, Discipline, Job};

pub(super) const MODEL: Model = Model {
    name: "batch",
    help: "A cluster that replays a log of parallel jobs",
    keys,
    needs_duration: false,
    read,
};

fn keys(_: &Plugins) -> Vec<Declaration> {
    let disciplines = [("fcfs", Discipline::Fcfs), ("easy", Discipline::Easy)];
    declare![
        key::text(
            "trace",
            "A log in the Standard Workload Format, from `sacct`, or with headings"
        ),
        column_keys::key(),
        key::whole(
            "processors",
            1..=u64::from(u32::MAX),
            "The size of the machine"
        )
        .otherwise("`MaxProcs`, or else `MaxNodes`, in the log's header"),
        key::choice("policy", &disciplines, "Who may start").default("fcfs"),
    ]
}

fn read(root: &Table<'_>, context: &mut Context) -> Result<Build, KeyError> {
    let discipline: Discipline = root.value("policy")?;
    let JobLog { file, processors } = JobLog::read(root, root.maybe("processors")?, context)?;
    Ok(Arc::new(move || {
        let cluster = Cluster::new(processors, discipline);
        file.replay("log".to_owned(), move |job| match job {
            Ok(job) => cluster.submit(
                Job::new(job.width, job.run_time).estimate(job.estimate.unwrap_or(job.run_time)),
            ),
            Err(_) => cluster.skip(),
        });
    }))
}
