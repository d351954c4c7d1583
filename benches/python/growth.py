"""Runs each use of the command at one size and at ten times it.

It needs GNU time, since a child of Python inherits a peak above the command's own.
"""

import argparse
import fnmatch
import resource
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from growth_cases import Case, Job, cases


class Cost(NamedTuple):
    """What a run takes."""

    cpu_seconds: float
    peak_mebibytes: float


class CommandError(Exception):
    """A command ended with another status than 0."""


def execute(command: list[str], folder: Path) -> None:
    """Runs a command that has to succeed. A trace makes its standard error large."""
    with (folder / "out").open("wb") as out, (folder / "err").open("wb") as err:
        done = subprocess.run(command, cwd=folder, stdout=out, stderr=err, check=False)
    if done.returncode != 0:
        why = (folder / "err").read_text()[-1000:]
        raise CommandError(f"{' '.join(command[:20])} failed:\n{why}")


def children_cpu_seconds() -> float:
    """More digits than `time` prints."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def cost(sojourn: str, job: Job, folder: Path) -> Cost:
    """Of the job's last command. The others make its inputs."""
    for name, text in job.files.items():
        (folder / name).write_text(text)
    *earlier, last = job.commands
    for arguments in earlier:
        execute([sojourn, *arguments], folder)
    before = children_cpu_seconds()
    execute(["time", "--format=%M", "--output=peak", sojourn, *last], folder)
    peak = int((folder / "peak").read_text()) / 1024
    return Cost(children_cpu_seconds() - before, peak)


def costs(sojourn: str, case: Case) -> Iterator[Cost]:
    """At both sizes."""
    for factor in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            yield cost(sojourn, case.job(factor), Path(folder))


def median(turns: tuple[Cost, ...]) -> Cost:
    """Of each figure by itself."""
    return Cost(*map(statistics.median, zip(*turns, strict=True)))


def compare(sojourn: str, case: Case, rounds: int) -> bool:
    """Prints a row, and tells whether the case is within both limits."""
    try:
        turns = [list(costs(sojourn, case)) for _ in range(rounds)]
    except CommandError as error:
        print(f"| {case.name} | | | | | failed |", flush=True)
        print(error, file=sys.stderr)
        return False
    small, large = map(median, zip(*turns, strict=True))
    time = large.cpu_seconds / small.cpu_seconds
    memory = large.peak_mebibytes / small.peak_mebibytes
    met = time <= case.most_time and memory <= case.most_memory
    print(
        f"| {case.name} | {large.cpu_seconds:.3f} s | {time:.1f}"
        f" | {large.peak_mebibytes:.1f} MiB | {memory:.2f} | {'yes' if met else 'NO'} |",
        flush=True,
    )
    return met


def main() -> None:
    """Prints a Markdown table, and fails if a case grows too fast."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sojourn", help="the command, built for release")
    parser.add_argument(
        "patterns", nargs="*", default=["*"], help="such as 'disks/*' or '*/html'"
    )
    parser.add_argument("--stretch", type=float, default=1, help="multiplies spans")
    parser.add_argument("--rounds", type=int, default=1, help="runs behind a median")
    options = parser.parse_intermixed_args()
    sojourn = str(Path(options.sojourn).resolve())
    chosen = [
        case
        for case in cases(sojourn, options.stretch)
        if any(fnmatch.fnmatch(case.name, pattern) for pattern in options.patterns)
    ]
    if not chosen:
        sys.exit("no case has such a name")
    print("| Case | CPU time at ten times | Ratio | Peak memory | Ratio | Met |")
    print("| --- | ---: | ---: | ---: | ---: | --- |")
    missed = [
        case.name for case in chosen if not compare(sojourn, case, options.rounds)
    ]
    if missed:
        sys.exit(f"these fail or grow too fast: {', '.join(missed)}")


if __name__ == "__main__":
    main()
