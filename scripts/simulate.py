"""Replay measured solver times through the real scheduler, for more cores than this machine has.

Each SAT member of the default portfolio is measured under a few seeds, going up from the lower
bound to a few steps past the makespan. In the replay a horizon costs a worker what it cost there,
plus the adding of the layers it lacks, and a horizon that was not measured never ends. Cores do not
slow each other, and a worker that skips horizons is taken to know as much as one that did not.
"""

import argparse
import math
import os
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path

import suites
from timing import geometric_mean

from portfolio import Options, config, solvers
from portfolio.analysis.analysis import Analysis, analyse
from portfolio.coordinator.job import TICK
from portfolio.coordinator.ledger import Ledger
from portfolio.coordinator.scheduler import Scheduler
from portfolio.encodings import ENCODINGS
from portfolio.protocol import Attempt, Found, Member, Start
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.read.files import load_task
from portfolio.trusted.read.reader import read_model

BEYOND = 2
CORES = 1, 2, 8, 64


@dataclass
class Trace:
    """Seconds to build the encoding with layers 0 to each horizon, and to decide each horizon."""

    building: list[float] = field(default_factory=list)
    solving: dict[int, float] = field(default_factory=dict)
    makespan: int | None = None


def measure(analysis: Analysis, member: Member, seed: int, cutoff: float) -> Trace:
    trace, entry = Trace(), ENCODINGS[member.encoding]
    stop, ring = os.pipe()
    timer = threading.Timer(cutoff, os.write, (ring, b"."))
    timer.start()
    start = time.perf_counter()
    encoding = entry.load()(analysis, entry.defaults | member.settings)
    solver = solvers.create(member.solver, member.options, seed)
    horizon = 0
    while trace.makespan is None or horizon <= trace.makespan + BEYOND:
        for placed in encoding.layer(horizon):
            solver.add(placed.clauses())
        trace.building.append(time.perf_counter() - start - sum(trace.solving.values()))
        if horizon >= analysis.lower_bound:
            before = time.perf_counter()
            answer = solver.solve(encoding.goal(horizon), stop)
            if answer is None:
                break
            trace.solving[horizon] = time.perf_counter() - before
            if answer and trace.makespan is None:
                trace.makespan = horizon
        horizon += 1
    timer.cancel()
    timer.join()
    solver.close()
    os.close(stop)
    os.close(ring)
    return trace


def replay(
    members: list[Member], traces: dict[str, list[Trace]], floor: int, makespan: int, cores: int
) -> float:
    """The simulated seconds of search, or infinity if the measurements do not close the job."""
    ledger = Ledger(False, None)
    ledger.refuted(floor - 1, None, "analysis")
    scheduler = Scheduler(members, ledger)
    own: dict[int, Trace] = {}
    built: dict[int, float] = {}
    needs: dict[int, float] = {}
    now = 0.0
    while not ledger.closed:
        for order in scheduler.decide(now, cores, 1 << 40):
            if isinstance(order, Start):
                choices = traces[order.member.name]
                own[order.worker], built[order.worker] = choices[order.seed % len(choices)], 0.0
            elif isinstance(order, Attempt):
                trace, needs[order.worker] = own[order.worker], math.inf
                if order.horizon in trace.solving:
                    adding = max(0.0, trace.building[order.horizon] - built[order.worker])
                    needs[order.worker] = adding + trace.solving[order.horizon]
        running = [worker for worker in scheduler.workers.values() if worker.running]
        step = min(TICK, *(needs[worker.number] for worker in running))
        now += step
        if now > 600:
            return math.inf
        for worker in running:
            number, horizon = worker.number, worker.horizon or 0
            layers = own[number].building[: horizon + 1]
            built[number] = max(built[number], min(layers[-1], built[number] + step))
            needs[number] -= step
            if needs[number] <= 0:
                if horizon < makespan:
                    ledger.refuted(horizon, None, worker.member.name)
                else:
                    ledger.found(Found(number, horizon, ((),) * horizon, ()), worker.member.name)
                scheduler.answered(number, horizon, horizon < makespan, now)
    return now


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", type=Path, help=suites.TASKS_HELP)
    parser.add_argument("names", nargs="+", help="DOMAIN/PROBLEM")
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--cutoff", type=float, default=10, help="seconds for each measurement")
    options = parser.parse_args()
    members = [member for member in config.resolve(Options()) if member.kind == "sat"]
    print("| Simulated seconds of search |", " | ".join(f"{n} cores" for n in CORES), "|")
    rows = []
    for name in options.names:
        task = suites.instance(options.tasks, *name.split("/"))
        model = read_model(*load_task(str(task.domain), str(task.problem)))
        analysis = analyse(model, ground(model, "forall"))
        traces = {
            m.name: [measure(analysis, m, seed, options.cutoff) for seed in range(options.seeds)]
            for m in members
        }
        found = [t.makespan for each in traces.values() for t in each if t.makespan is not None]
        if found:
            row = [replay(members, traces, analysis.lower_bound, found[0], n) for n in CORES]
            print(f"| {name} |", " | ".join(f"{seconds:.2f}" for seconds in row), "|", flush=True)
            rows += [row] * (max(row) < math.inf)
    gains = (geometric_mean(row[0] / row[place] for row in rows) for place in range(len(CORES)))
    print("| Speed-up, geometric mean |", " | ".join(f"{gain:.2f}" for gain in gains), "|")


if __name__ == "__main__":
    main()
