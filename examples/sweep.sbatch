#!/bin/bash
# A sweep as a Slurm job array. Submit it, and then the merge:
#
#   job=$(sbatch --parsable sweep.sbatch)
#   sbatch --dependency="afterany:$job" --wrap 'sojourn merge four-nodes.*.shard -o results.json --html results.html'
#
# A task that is killed or requeued goes on from its file. To run only tasks 3 and 7 again: sbatch --array=3,7 sweep.sbatch
#SBATCH --job-name=sojourn
#SBATCH --array=1-16
#SBATCH --cpus-per-task=4
#SBATCH --time=1:00:00
#SBATCH --requeue
set -euo pipefail

# Not Slurm's count of tasks, which is smaller when only some are run again.
shards=16
sojourn sweep four-nodes --replications 1000 --threads "$SLURM_CPUS_PER_TASK" --shard "$SLURM_ARRAY_TASK_ID/$shards"
