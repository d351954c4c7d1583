"""Times a scheduled CPU in SimPy or SimSo against sojourn: `scheduling.py PEER PROGRAM`.

PROGRAM is the benchmark `scheduling`. The peers need different versions of SimPy, so each is
imported only when it is used.
"""

import gc
import importlib
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from random import Random
from typing import NamedTuple

ROUNDS = 5
OUR_JOBS = 2_000_000


def simpy_round_robin(jobs: int) -> float:
    """Return the mean response in seconds. A job queues for a resource once for each slice."""
    simpy = importlib.import_module("simpy")
    env, exp = simpy.Environment(), Random(1).expovariate
    cpu = simpy.Resource(env)
    responses: list[float] = []

    def job(left: float) -> Iterator[object]:
        arrived = env.now
        while left > 0:
            with cpu.request() as turn:
                yield turn
                yield env.timeout(min(left, 0.3))
            left -= 0.3
        responses.append(env.now - arrived)

    def source() -> Iterator[object]:
        for _ in range(jobs):
            yield env.timeout(exp(0.8))
            env.process(job(exp(1.0)))

    env.process(source())
    env.run()
    return statistics.fmean(responses)


def simso_periodic(jobs: int) -> float:
    """Return the mean response of the least urgent task in seconds. SimSo counts in ms."""
    setup = importlib.import_module("simso.configuration").Configuration()
    setup.duration = 100 * (jobs // 18) * setup.cycles_per_ms
    for number, period in enumerate((10, 20, 50, 100), start=1):
        setup.add_task(
            f"T{period}", number, period=period, wcet=period / 5, deadline=period
        )
    setup.add_processor("CPU", 1)
    setup.scheduler_info.clas = "simso.schedulers.RM_mono"
    model = importlib.import_module("simso.core").Model(setup)
    model.run_model()
    responses = (job.response_time for job in model.task_list[-1].jobs)
    return statistics.fmean(response for response in responses if response) / 1000


class Peer(NamedTuple):
    """A model, the contender that does the same in sojourn, and the answer from theory."""

    run: Callable[[int], float]
    jobs: int
    contender: str
    answer: float
    tolerance: float


PEERS = {
    # M/M/1. The mean of 100,000 jobs has a standard deviation of about 3%.
    "simpy": Peer(simpy_round_robin, 100_000, "built-in", 5.0, 0.12),
    # The response-time recurrence gives 20 + 7 * 2 + 4 * 4 + 2 * 10 ms.
    "simso": Peer(simso_periodic, 18_000, "periodic", 0.07, 1e-6),
}


def children_cpu_seconds() -> float:
    """Of all programs that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def one_round(peer: Peer, program: str) -> tuple[float, float]:
    """Return the CPU seconds of a job in the peer, and in sojourn."""
    gc.collect()
    start = time.process_time()
    answers = [peer.run(peer.jobs)]
    theirs = (time.process_time() - start) / peer.jobs
    start = children_cpu_seconds()
    output = subprocess.check_output(
        [program, peer.contender, str(OUR_JOBS)], text=True
    )
    ours = (children_cpu_seconds() - start) / OUR_JOBS
    answers.append(float(output.removeprefix("mean=")))
    if any(abs(answer / peer.answer - 1) > peer.tolerance for answer in answers):
        sys.exit(f"the answers are {answers}, and should be {peer.answer}")
    return theirs, ours


def main() -> None:
    """Print the medians of some rounds in alternation."""
    if len(sys.argv) != 3 or sys.argv[1] not in PEERS:
        sys.exit("usage: scheduling.py simpy|simso PROGRAM")
    gc.disable()
    rounds = [one_round(PEERS[sys.argv[1]], sys.argv[2]) for _ in range(ROUNDS)]
    theirs, ours = (
        1e6 * statistics.median(times) for times in zip(*rounds, strict=True)
    )
    ratio = statistics.median(peer / own for peer, own in rounds)
    print(
        f"{sys.argv[1]} {theirs:.1f} µs a job, sojourn {ours:.2f}: {ratio:.0f} times as fast"
    )


if __name__ == "__main__":
    main()
