//! Taking part in an MPI job.

use sojourn::Spread;

use crate::failure::{Failure, warn};

/// What a launcher says of the program that it has started.
struct Launch {
    /// The variable that shows it, with its value.
    evidence: String,
    rank: Option<u64>,
    /// Some launchers tell this only to the MPI library.
    ranks: Option<u64>,
    /// Whether the launcher offers an MPI library a way to find the other ranks.
    can_join: bool,
}

impl Launch {
    /// `None` unless there may be several ranks.
    fn find() -> Option<Launch> {
        let number = |name: &str| std::env::var(name).ok()?.trim().parse::<u64>().ok();
        let launch = |shown_by: &str, rank: &str, ranks: Option<u64>, can_join| {
            Some(Launch {
                evidence: format!("{shown_by}={}", number(shown_by)?),
                rank: number(rank),
                ranks,
                can_join,
            })
        };
        let sized = |size, rank| launch(size, rank, number(size), true);
        // A batch script has `SLURM_PROCID` and `SLURM_NTASKS` too. Only `srun` makes a step.
        let in_step = number("SLURM_STEP_NUM_TASKS");
        let ranked = |rank| launch(rank, rank, in_step.or(number("SLURM_NTASKS")), true);
        // Open MPI; MPICH, Intel MPI and Slurm's PMI-2; PMIx; MPICH by a port; HPE's PALS; plain `srun`.
        sized("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK")
            .or_else(|| sized("PMI_SIZE", "PMI_RANK"))
            .or_else(|| {
                ["PMIX_RANK", "PMI_ID", "PMI_RANK", "PALS_RANKID"]
                    .into_iter()
                    .find_map(ranked)
            })
            .or_else(|| launch("SLURM_STEP_NUM_TASKS", "SLURM_PROCID", in_step, false))
            .filter(|launch| launch.ranks != Some(1) || launch.rank > Some(0))
    }

    fn warn(&self, why: &str, remedy: &str) {
        warn(&format!(
            "a launcher started this program (`{}`), {why}, so each rank does the whole job: \
             {remedy}, or give each a `--shard`",
            self.evidence
        ));
    }

    /// The job, or else this program alone.
    #[cfg(feature = "mpi")]
    fn join(&self) -> Result<Spread, Failure> {
        let spread = Spread::mpi()?;
        if spread.ranks() > 1 {
            return Ok(spread);
        }
        if self.ranks > Some(1) || self.rank > Some(0) {
            let remedy = "use the launcher of the MPI library that it was built with";
            self.warn("but MPI has found no other rank", remedy);
        }
        Ok(Spread::here())
    }

    #[cfg(not(feature = "mpi"))]
    fn join(&self) -> Result<Spread, Failure> {
        if self.ranks > Some(1) {
            return Err(Failure::BadInput("an MPI launcher started this program, which was built without MPI: build it with `--features mpi`".to_owned()));
        }
        self.warn(
            "which was built without MPI",
            "build it with `--features mpi`",
        );
        Ok(Spread::here())
    }
}

/// Runs `command` here, or on the ranks if an MPI launcher started this program. A shard is a job of its own.
pub(crate) fn on_ranks_if_launched(
    is_shard: bool,
    command: impl FnOnce(&Spread) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let spread = match Launch::find().filter(|_| !is_shard) {
        Some(launch) if launch.can_join => launch.join()?,
        Some(launch) => {
            // Without a way to the others, some MPI libraries would abort.
            let remedy = "use `srun --mpi=pmix` or `mpirun` with a build that has `--features mpi`";
            launch.warn("but without MPI", remedy);
            Spread::here()
        }
        None => Spread::here(),
    };
    let outcome = command(&spread);
    if outcome.is_err() {
        // Ending MPI waits for every rank. Leaving without that has the launcher end them.
        std::mem::forget(spread);
    }
    outcome
}
