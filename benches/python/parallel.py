"""Times partitions, replications and sweeps on one core and on two.

usage: parallel.py SOJOURN [LAUNCHER...]

With a launcher, such as `mpirun -n 2`, and a build with MPI, it also times two ranks.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROUNDS = 3
ROWS, COLUMNS = 25, 40
SPLIT = "--partitions 2"
# Two modules that swap one message a round, a million times: nothing but synchronization.
BARE = "modules=2 messages=1 remote=1 delay=0s run.duration=1000000s"
SHORT = "lookahead=1ms delay=exp(2s) run.duration=200s"


def settings(text: str) -> str:
    """Each `KEY=VALUE` as an option."""
    return " ".join(f"--set {setting}" for setting in text.split())


# The command, and the options that put it on two cores.
CASES: dict[str, tuple[str, str]] = {
    "packet, 1,000 switches": ("run torus.toml", SPLIT),
    "phold, lookahead 1 s": (f"run phold {settings('run.duration=2000s')}", SPLIT),
    "phold, lookahead 1 ms": (f"run phold {settings(SHORT)}", SPLIT),
    "1,000,000 bare rounds": (f"run phold {settings(BARE)}", SPLIT),
    "star, 400 replications": ("run star --replications 400", ""),
    "network-expansion": ("sweep network-expansion", ""),
    "four-nodes": ("sweep four-nodes", ""),
}


def torus() -> str:
    """A grid whose rows and columns are rings, and which carries 240,000 packets."""
    nodes = ROWS * COLUMNS
    right = [
        [node, node - node % COLUMNS + (node + 1) % COLUMNS] for node in range(nodes)
    ]
    down = [[node, (node + COLUMNS) % nodes] for node in range(nodes)]
    return f"""model = "packet"
run.duration = "120s"
traffic = {{ interarrival = "exp(500us)", single = "all-pairs" }}
[network]
nodes = {nodes}
links = {right + down}
link_time = "20ms"
propagation = "5ms"
cpu_time = "exp(5ms)"
"""


def timed(command: list[str], folder: str) -> tuple[float, bytes]:
    """The wall time and the output."""
    start = time.perf_counter()
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=True)
    return time.perf_counter() - start, done.stdout


def main() -> None:
    """Prints a Markdown table of medians, and fails if any two results differ."""
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    sojourn, launcher = str(Path(sys.argv[1]).resolve()), sys.argv[2:]
    print("| Run | One core | Two threads |" + (" Two ranks |" if launcher else ""))
    print("| --- | --- | --- |" + (" --- |" if launcher else ""))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "torus.toml").write_text(torus())
        for name, (arguments, options) in CASES.items():
            plain = [sojourn, *arguments.split(), "--format", "json"]
            both = [*plain, *options.split(), "--threads", "1" if options else "2"]
            ways = [[*plain, "--threads", "1"], both] + (
                [launcher + both] if launcher else []
            )
            runs = [[timed(way, folder) for way in ways] for _ in range(ROUNDS)]
            if len({output for turn in runs for _, output in turn}) > 1:
                sys.exit(f"the results of {name} differ")
            one, *others = (
                statistics.median(turn[way][0] for turn in runs)
                for way in range(len(ways))
            )
            cells = [f"{seconds:.2f} s ({one / seconds:.2f}x)" for seconds in others]
            print(f"| {name} | {one:.2f} s | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
