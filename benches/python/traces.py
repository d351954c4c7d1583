"""Times the replay of generated traces: `traces.py SOJOURN [JOBS]`."""

import gzip
import json
import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROUNDS = 3
BATCH = "model = 'batch'\nprocessors = 256\npolicy = '{}'\ntrace = '{}'"
COMPUTER = "model = 'computer'\nrun.duration = '1000d'\njobs.a.trace = 'jobs.csv'"
HPC = """model = 'hpc'
run.duration = '1000d'
network = { nodes = 4, topology = 'ring', baud = 9600 }
profiles.p = {}
processes = [{ node = 'each', profile = 'p', trace = 'nodes.csv' }]"""

# Each scenario, and the metric that counts its jobs.
CASES = {
    "SWF, fcfs": (BATCH.format("fcfs", "log.swf"), "jobs.completed"),
    "SWF, easy": (BATCH.format("easy", "log.swf"), "jobs.completed"),
    "SWF gzipped, fcfs": (BATCH.format("fcfs", "log.swf.gz"), "jobs.completed"),
    "SWF gzipped, easy": (BATCH.format("easy", "log.swf.gz"), "jobs.completed"),
    "CSV, computer": (COMPUTER, "jobs.a.completed"),
    "CSV, hpc": (HPC, ".local.count"),
}


def arrivals(jobs: int, gap: float, work: float) -> Iterator[tuple[float, float]]:
    """Poisson arrivals with exponential demands."""
    time = 0.0
    for _ in range(jobs):
        time += random.expovariate(1 / gap)
        yield time, random.expovariate(1 / work)


def write_traces(folder: Path, jobs: int) -> None:
    """Each loads its machine to about 70%."""
    random.seed(1)
    with (folder / "log.swf").open("w") as log:
        for number, (time, run) in enumerate(arrivals(jobs, 640, 3600), 1):
            width, estimate = 2 ** random.randrange(8), run * random.uniform(1, 4)
            job = f"{number} {time:.0f} -1 {run:.0f} {width} -1 -1 {width}"
            log.write(f"{job} {estimate:.0f} -1 1 1 1 -1 1 1 -1 -1\n")
    with (
        (folder / "log.swf").open("rb") as plain,
        gzip.open(folder / "log.swf.gz", "wb", compresslevel=6) as packed,
    ):
        shutil.copyfileobj(plain, packed)
    with (folder / "jobs.csv").open("w") as table:
        table.write("arrival,burst\n")
        for time, work in arrivals(jobs, 1, 0.7):
            table.write(f"{time:.6f},{work:.6f}\n")
    with (folder / "nodes.csv").open("w") as table:
        table.write("arrival,node,cpu_time\n")
        for time, work in arrivals(jobs, 0.25, 0.55):
            table.write(f"{time:.6f},{random.randrange(4)},{work:.6f}\n")


def replay(command: str, scenario: Path, metric: str, jobs: int) -> tuple[float, float]:
    """The CPU seconds and peak mebibytes of one run, which must complete every job."""
    arguments = [command, "run", str(scenario), "--format", "json"]
    with tempfile.TemporaryFile() as output:
        _, status, usage = os.wait4(subprocess.Popen(arguments, stdout=output).pid, 0)
        if status != 0:
            sys.exit(f"{command} failed")
        output.seek(0)
        metrics = json.load(output)["metrics"]
    done = sum(metrics[name]["mean"] for name in metrics if name.endswith(metric))
    if done != jobs:
        sys.exit(f"{done} of {jobs} jobs completed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    """Prints a Markdown table."""
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    jobs = int(sys.argv[2]) if len(sys.argv) == 3 else 1_000_000
    with tempfile.TemporaryDirectory() as folder:
        write_traces(Path(folder), jobs)
        print("| Trace | CPU time | Peak memory |\n| --- | --- | --- |")
        for name, (text, metric) in CASES.items():
            scenario = Path(folder, "scenario.toml")
            scenario.write_text(text)
            runs = [replay(sys.argv[1], scenario, metric, jobs) for _ in range(ROUNDS)]
            seconds, memory = map(statistics.median, zip(*runs, strict=True))
            print(f"| {name} | {seconds:.2f} s | {memory:.0f} MiB |")


if __name__ == "__main__":
    main()
