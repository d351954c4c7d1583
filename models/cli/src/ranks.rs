//! Taking part in an MPI job.

use sojourn::Spread;

use crate::failure::Failure;

/// Whether a launcher started several ranks, by what those of Open MPI, MPICH, Intel and Slurm tell them.
fn is_launched() -> bool {
    let number = |name: &str| std::env::var(name).ok()?.parse::<u64>().ok();
    let under_slurm = || number("PMIX_RANK").and(number("SLURM_NTASKS"));
    number("OMPI_COMM_WORLD_SIZE")
        .or(number("PMI_SIZE"))
        .or_else(under_slurm)
        .is_some_and(|ranks| ranks > 1)
}

/// Runs `command` here, or on the ranks if an MPI launcher started this program. A shard is a job of its own.
pub(crate) fn on_ranks_if_launched(
    is_shard: bool,
    command: impl FnOnce(&Spread) -> Result<(), Failure>,
) -> Result<(), Failure> {
    if is_shard || !is_launched() {
        return command(&Spread::here());
    }
    let spread = start()?;
    let outcome = command(&spread);
    if outcome.is_err() {
        // Ending MPI waits for every rank. Leaving without that has the launcher end them.
        std::mem::forget(spread);
    }
    outcome
}

#[cfg(feature = "mpi")]
fn start() -> Result<Spread, Failure> {
    Ok(Spread::mpi()?)
}

#[cfg(not(feature = "mpi"))]
fn start() -> Result<Spread, Failure> {
    Err(Failure::BadInput("an MPI launcher started this program, which was built without MPI: build it with `--features mpi`".to_owned()))
}
