"""The workloads on SimPy. Times are in seconds."""

import gc
import sys
from random import Random

from simpy import Environment, Resource, Store
from simpy.events import ProcessGenerator

ARRIVAL_RATE = 0.9
SERVICE_RATE = 1.0


def mm1_queue(customers: int) -> float:
    """Run M/M/1 as a source, a store and a server; return the mean time in system."""
    env = Environment()
    timeout, exp = env.timeout, Random(1).expovariate
    mailbox = Store(env)
    total = 0.0

    def source() -> ProcessGenerator:
        for _ in range(customers):
            yield timeout(exp(ARRIVAL_RATE))
            # The store is unbounded, so there is no need to wait for the put.
            mailbox.put(env.now)

    def server() -> ProcessGenerator:
        nonlocal total
        for _ in range(customers):
            arrived = yield mailbox.get()
            yield timeout(exp(SERVICE_RATE))
            total += env.now - arrived

    env.process(source())
    env.process(server())
    env.run()
    return total / customers


def mm1_spawn(customers: int) -> float:
    """Run M/M/1 with a process per customer; return the mean time in system."""
    env = Environment()
    timeout, exp = env.timeout, Random(1).expovariate
    server = Resource(env, capacity=1)
    total = 0.0

    def customer() -> ProcessGenerator:
        nonlocal total
        arrived = env.now
        # Releasing by hand is faster than a `with` block.
        turn = server.request()
        yield turn
        yield timeout(exp(SERVICE_RATE))
        server.release(turn)
        total += env.now - arrived

    def source() -> ProcessGenerator:
        for _ in range(customers):
            yield timeout(exp(ARRIVAL_RATE))
            env.process(customer())

    env.process(source())
    env.run()
    return total / customers


def hold(processes: int, holds: int) -> float:
    """Let the processes use up a shared count of holds; return the final time."""
    env = Environment()
    timeout, exp = env.timeout, Random(1).expovariate

    def process() -> ProcessGenerator:
        nonlocal holds
        while holds > 0:
            holds -= 1
            yield timeout(exp(1.0))

    for _ in range(processes):
        env.process(process())
    env.run()
    return env.now


def main() -> None:
    """Run the workload named on the command line and print its answer."""
    # Reference counts free everything here, so the cycle collector is only a cost.
    gc.disable()
    match sys.argv[1:]:
        case ["mm1-queue", _, count]:
            print(f"mean={mm1_queue(int(count))}")
        case ["mm1-spawn", _, count]:
            print(f"mean={mm1_spawn(int(count))}")
        case ["hold", n, count]:
            print(f"end={hold(int(n), int(count))}")
        case _:
            sys.exit("expected the arguments: mm1-queue|mm1-spawn|hold N COUNT")


if __name__ == "__main__":
    main()
