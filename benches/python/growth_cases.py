"""What growth.py measures: each use of the command, as each thing grows."""

import json
import random
import subprocess
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

# Limits on the ratios. A larger model also misses the caches more than a longer run.
LONGER, LARGER, FLAT = 13.0, 20.0, 1.2
# A page lays a diagram out by all pairs of its nodes, of which there are at most 1,500.
DRAWN = 50.0


class Job(NamedTuple):
    """Files to write, and commands to run in turn."""

    files: dict[str, str]
    commands: list[list[str]]


class Case(NamedTuple):
    """A job for each factor of size, and how much more ten times the size may take."""

    name: str
    job: Callable[[int], Job]
    most_time: float
    most_memory: float


class Model(NamedTuple):
    """A scenario without its `run`, a headline of it, and its first request."""

    text: str
    metric: str
    request: str = ""
    seconds: float = 10


def cores(count: int) -> Model:
    """An open class that keeps half of them busy."""
    text = f"""model = "computer"
cpu = {{ count = {count} }}
jobs.a = {{ interarrival = "exp({2 / count:f}s)", burst = "exp(1s)" }}
"""
    return Model(text, "jobs.a.response.mean", "jobs.a#1")


def disks(count: int) -> Model:
    """A user for each."""
    text = f"""model = "computer"
disks = {{ count = {count}, transfer = "exp(100ms)" }}
jobs.a = {{ users = {count}, think = "exp(1s)", burst = "1us" }}
"""
    return Model(text, "jobs.a.response.mean", "jobs.a#1")


def classes(count: int) -> Model:
    """Of jobs on one CPU."""
    text = 'model = "computer"\n' + "".join(
        f'jobs.c{n} = {{ interarrival = "exp(0.5s)", burst = "exp(50us)" }}\n'
        for n in range(count)
    )
    return Model(text, "jobs.c0.response.mean", "jobs.c0#1")


def computers(count: int) -> Model:
    """An HPC star."""
    text = f"""model = "hpc"
network = {{ nodes = {count}, topology = "star", baud = 1e6 }}
profiles.client = {{ request_interval = "exp(1s)", remote_profile = "server" }}
profiles.server = {{ cpu_time = "10ms" }}
processes = [{{ node = "each", count = 1, profile = "client" }}]
"""
    return Model(text, "network.utilization")


def switches(count: int) -> Model:
    """A packet star."""
    text = f"""model = "packet"
network = {{ nodes = {count}, topology = "star", baud = 1e6, propagation = "10ms" }}
traffic = {{ interarrival = "exp({1 / count:f}s)", single = "all-pairs" }}
"""
    return Model(text, "packets.delay.mean")


def stations(count: int) -> Model:
    """In a row, with arrivals at each."""
    text = 'model = "queueing"\n' + "".join(
        f'stations.s{n} = {{ interarrival = "exp(1s)", service = "exp(0.1s)"'
        + (f", next.s{n + 1} = 0.5 }}\n" if n + 1 < count else " }\n")
        for n in range(count)
    )
    return Model(text, "station.s0.utilization")


def customers(count: int) -> Model:
    """Open classes at one station."""
    text = 'model = "queueing"\nstations.s.service = "exp(100us)"\n' + "".join(
        f'classes.c{n} = {{ station = "s", interarrival = "exp(25ms)" }}\n'
        for n in range(count)
    )
    return Model(text, "station.s.utilization")


def servers(count: int) -> Model:
    """One cluster."""
    text = f"""model = "servers"
services.pages.work = "exp(0.5s)"
clusters.web = {{ servers = {count}, services = "pages", balancer = "two-choices" }}
clients.all = {{ service = "pages", interarrival = "exp({1 / count:f}s)" }}
"""
    return Model(text, "response.mean")


def modules(count: int) -> Model:
    """Of PHOLD."""
    text = f'model = "phold"\nmodules = {count}\nlookahead = "1s"\ndelay = "exp(1s)"\n'
    return Model(text, "*.rate")


def span(seconds: int) -> Model:
    """A small computer."""
    text = """model = "computer"
cpu = { count = 2 }
disks = { count = 4, transfer = "exp(10ms)" }
jobs.a = { interarrival = "exp(10ms)", burst = "exp(10ms)" }
"""
    return Model(text, "jobs.a.response.mean", "jobs.a#1", seconds)


def monitor(seconds: int) -> Model:
    """A small packet star, whose report has a row for each second."""
    model = switches(10)
    text = model.text + 'statistics.monitor = "1s"\n'
    return model._replace(text=text, seconds=seconds)


# Each with its smaller size, and the uses that only some models have.
MODELS: list[tuple[Callable[[int], Model], int, str]] = [
    (cores, 1000, "explain"),
    (disks, 300, "explain"),
    (classes, 200, "explain"),
    (computers, 100, ""),
    (switches, 100, "partitions"),
    (stations, 100, "analyze"),
    (customers, 10, "analyze"),
    (servers, 300, "analyze"),
    (modules, 1000, "partitions"),
    (span, 100, "explain"),
    (monitor, 100, "partitions"),
]


def phases(count: int) -> Model:
    """Of one class, each with as many requests."""
    each = ", ".join(['{ interarrival = "exp(0.1s)", lasts = "1s" }'] * count)
    text = f'model = "computer"\njobs.a = {{ phases = [{each}], burst = "1ms" }}\n'
    return Model(text, "jobs.a.response.mean", seconds=10 * count)


def users(count: int) -> Model:
    """Nearly all wait for the one CPU or the one disk."""
    text = f"""model = "computer"
disks = {{ cylinders = 1000, seek_min = "10us", seek_max = "100us" }}
jobs.a = {{ users = {count}, burst = "exp(10ms)" }}
"""
    return Model(text, "jobs.a.response.mean", seconds=count / 10)


def locks(count: int) -> Model:
    """A periodic class for each, with a quota of its own."""
    text = 'model = "computer"\ncpu.policy = "rate-monotonic"\n' + "".join(
        f"""locks.l{n}.protocol = "inherit"
quotas.q{n} = {{ runtime = "1ms", period = "0.5s" }}
jobs.c{n} = {{ period = "0.5s", quota = "q{n}", steps = ["lock l{n}", "run 50us", "unlock l{n}"] }}
"""
        for n in range(count)
    )
    return Model(text, "jobs.c0.response.mean")


POLICIES = [
    "round-robin",
    "priority-preemptive",
    "srpt",
    "lcfs-preemptive",
    "processor-sharing",
    "multilevel-feedback",
    "lottery",
    "weighted-fair",
    "earliest-deadline-first",
    "hpc",
    "linux",
]
# Models that are only run: each with its smaller size, a name, and keys to set.
VARIANTS: list[tuple[Callable[[int], Model], int, str, str]] = [
    *(
        (make, size, policy, f"cpu.policy={policy} cpu.quantum=100ms")
        for make, size in [(cores, 1000), (classes, 200), (users, 1000)]
        for policy in POLICIES
    ),
    (cores, 1000, "per-core", "cpu.queues=per-core"),
    (cores, 1000, "stealing", "cpu.queues=per-core cpu.stealing=random"),
    (disks, 300, "channel", "disks.shared_channel=true disks.transfer=100us"),
    (users, 1000, "sstf", "disks.policy=sstf jobs.a.burst=1us run.duration=50ms"),
    (customers, 10, "priority", "stations.s.policy=priority-preemptive"),
    (customers, 10, "sharing", "stations.s.policy=processor-sharing"),
    (servers, 300, "shortest-queue", "clusters.web.balancer=shortest-queue"),
    (phases, 100, "run", ""),
    (locks, 100, "run", ""),
]

# The last command of each is measured. `@` stands for the scenario, on one thread.
USES = {
    "check": "check s.toml",
    "analyze": "analyze s.toml",
    "run": "run @",
    "json": "run @ --history -o r.json",
    "csv": "run @ -o r.csv",
    "html": "run @ --html r.html",
    "report": "run @ -o r.json; report r.json --html r.html",
    "warmup": "run @ --warmup auto",
    "batches": "run @ --batches 10",
    "precision": "run @ --precision 0.0001% --max-replications 4",
    "interim": "run @ --interim i.csv",
    "breakdown": "run @ --breakdown --html r.html",
    "explain": "run @ --explain {request}",
    "schedule": "run @ --schedule --html r.html",
    "trace": "run @ --trace",
    "timeline": "run @ --timeline t.json",
    "log": "run @ --log l.csv",
    "partitions": "run @ --partitions 2",
    "compare": "compare @ --vary run.warmup=1s,2s --html r.html",
    "sweep": "sweep @ --vary run.warmup=1s,2s -o r.csv --html r.html",
    "find": "find @ --vary run.warmup=1s,2s --goal {metric}>=0 --max-replications 3",
    "shard": "run @ --shard 1/1 -o 1.shard",
    "merge": "run @ --shard 1/1 -o 1.shard; merge 1.shard",
}
SPECIAL_USES = {"explain", "analyze", "partitions"}
PAGES = {"html", "report", "breakdown", "schedule"}


def job(model: Model, commands: str) -> Job:
    """Two replications, unless the commands say otherwise."""
    run = f'run = {{ duration = "{model.seconds:f}s", replications = 2 }}\n'
    commands = commands.format(request=model.request, metric=model.metric)
    lines = commands.replace("@", "s.toml --threads 1").split(";")
    return Job({"s.toml": model.text + run}, [line.split() for line in lines])


def sized(make: Callable[[int], Model], size: int, use: str, factor: int) -> Job:
    """A use of a model that grows."""
    return job(make(size * factor), USES[use])


def varied(make: Callable[[int], Model], size: int, keys: str, factor: int) -> Job:
    """A run of a model that grows, with some keys changed."""
    settings = "".join(f" --set {key}" for key in keys.split())
    return job(make(size * factor), USES["run"] + settings)


def counted(commands: Callable[[int], str], count: int, factor: int) -> Job:
    """More of something, on a model that stays the same."""
    return job(disks(20)._replace(seconds=20), commands(count * factor))


def warm_ups(count: int) -> str:
    """As many points."""
    return "--vary run.warmup=" + ",".join(f"{n + 1}ms" for n in range(count))


def merged(count: int) -> str:
    """As many shards, of two runs each."""
    shards = range(1, count + 1)
    return "".join(
        f"run @ --replications {2 * count} --shard {n}/{count} -o {n};" for n in shards
    ) + " ".join(["merge", *map(str, shards)])


NEVER = "--precision 0.0001% --max-replications"
# Each with its smaller count, and its limit on memory.
COUNTS: list[tuple[str, Callable[[int], str], int, float]] = [
    ("runs/run", lambda n: f"run @ --replications {n} --html r.html", 100, FLAT),
    ("runs/precision", lambda n: f"run @ {NEVER} {n}", 100, FLAT),
    ("runs/breakdown", lambda n: f"run @ --replications {n} --breakdown", 100, FLAT),
    ("runs/compare", lambda n: f"compare @ {warm_ups(2)} --replications {n}", 50, FLAT),
    ("runs/sweep", lambda n: f"sweep @ {warm_ups(2)} --replications {n}", 50, FLAT),
    ("batches/run", lambda n: f"run @ --batches {n}", 100, FLAT),
    ("batches/precision", lambda n: f"run @ --batches 100 {NEVER} {n}", 100, FLAT),
    ("batches/compare", lambda n: f"compare @ {warm_ups(2)} --batches {n}", 100, FLAT),
    ("batches/sweep", lambda n: f"sweep @ {warm_ups(2)} --batches {n}", 100, FLAT),
    (
        "batches/merge",
        lambda n: f"run @ --batches {n} --shard 1/1 -o 1; merge 1",
        100,
        FLAT,
    ),
    (
        "interims/run",
        lambda n: f"run @ --set run.interim={20 / n:f}s --interim i.csv",
        100,
        FLAT,
    ),
    ("points/sweep", lambda n: f"sweep @ {warm_ups(n)} --html r.html", 50, LONGER),
    (
        "points/warmup",
        lambda n: f"sweep @ --vary run.seed=1..{n} --warmup auto",
        10,
        LONGER,
    ),
    (
        "points/find",
        lambda n: f"find @ {warm_ups(n)} --goal {{metric}}<=1s",
        50,
        LONGER,
    ),
    ("points/compare", lambda n: f"compare @ {warm_ups(n)} --html r.html", 10, LONGER),
    ("shards/merge", merged, 20, LONGER),
]


def fit(factor: int) -> Job:
    """Of a column of times."""
    draw = random.Random(1).lognormvariate
    text = "".join(f"{draw(0, 1):f}\n" for _ in range(20_000 * factor))
    return Job({"v.csv": text}, [["fit", "v.csv", "--html", "r.html"]])


@cache
def output(*command: str) -> str:
    """What a command that has to succeed prints."""
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def built_in(sojourn: str, scenario: str, stretch: float, factor: int) -> Job:
    """For a multiple of its own span."""
    run = ["run", scenario, "--threads", "1"]
    own = json.loads(output(sojourn, *run, "--format", "json"))["duration"]
    return Job({}, [[*run, "--set", f"run.duration={own * stretch * factor:f}s"]])


def cases(sojourn: str, stretch: float) -> Iterator[Case]:
    """Each is named after what grows, and the use or the scenario."""
    for line in output(sojourn, "list").split("\n\n")[0].splitlines():
        name = line.split()[0]
        longer = partial(built_in, sojourn, name, stretch)
        yield Case(f"built-in/{name}", longer, LONGER, FLAT)
    for make, size, special in MODELS:
        limits = (LONGER, FLAT) if make is span else (LARGER, LONGER)
        for use in USES:
            if use not in SPECIAL_USES or use in special.split():
                name = f"{make.__name__}/{use}"
                is_drawn = make in (computers, switches, stations) and use in PAGES
                most_time = DRAWN if is_drawn else limits[0]
                yield Case(name, partial(sized, make, size, use), most_time, limits[1])
    for make, size, variant, keys in VARIANTS:
        name = f"{make.__name__}/{variant}"
        yield Case(name, partial(varied, make, size, keys), LARGER, LONGER)
    for name, commands, count, most_memory in COUNTS:
        yield Case(name, partial(counted, commands, count), LONGER, most_memory)
    yield Case("values/fit", fit, LONGER, LONGER)
