//! What a build without MPI does under a launcher. `ranks` has the build with it.

use crate::support::*;

/// The command with `variables`, as in `A=1 B=2`.
fn launched(variables: &str, arguments: &str) -> std::process::Command {
    let mut command = sojourn(arguments);
    command.envs(variables.split(' ').filter_map(|pair| pair.split_once('=')));
    command
}

#[test]
fn a_rank_that_cannot_join_the_others_says_that_it_does_the_whole_job() {
    let alone = success(&mut sojourn("run remote-request"));
    for variables in [
        "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4",
        "PMIX_RANK=0",
        "PMI_ID=1",
        "PMI_RANK=2",
        "PALS_RANKID=3",
    ] {
        let (status, results, remarks) = outcome(&mut launched(variables, "run remote-request"));
        assert_eq!((status, &results), (Some(0), &alone), "{variables}");
        let evidence = variables.rsplit(' ').next().unwrap();
        let parts = ["warning", evidence, "each rank does the whole job"];
        assert!(parts.iter().all(|part| remarks.contains(part)), "{remarks}");
    }
}

#[test]
fn a_batch_script_a_single_rank_and_a_shard_get_no_warning() {
    for variables in [
        "SLURM_PROCID=0 SLURM_NTASKS=8",
        "SLURM_PROCID=0 SLURM_NTASKS=8 SLURM_STEP_NUM_TASKS=1 PMIX_RANK=0",
        "OMPI_COMM_WORLD_SIZE=1 PMIX_RANK=0",
    ] {
        success(&mut launched(variables, "run remote-request"));
    }
    let folder = tempfile::TempDir::new().unwrap();
    let mut shard = launched(
        "SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=2",
        "run remote-request --shard 1/2",
    );
    success(shard.current_dir(&folder));
}

#[test]
fn a_job_that_is_known_to_have_several_mpi_ranks_is_refused() {
    for variables in [
        "OMPI_COMM_WORLD_SIZE=2",
        "PMI_SIZE=2",
        "PMIX_RANK=0 SLURM_NTASKS=2",
    ] {
        assert_fails(&mut launched(variables, "run star"), 2, &["--features mpi"]);
    }
}
