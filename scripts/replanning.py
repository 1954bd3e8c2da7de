"""Measure how soon `stay_near` has a first plan after a change, against planning from scratch.

Each task is advanced half-way through a first plan. Then, in turn, a goal is added or a fact is
lost, such that the rest of the plan no longer works. Both times are those of a call to a warm
daemon with `gap="any"`. The target is a third of the time from scratch, or 50 ms.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from random import Random
from statistics import median

from daemons import Daemon
from suites import TASKS_HELP, Instance, suite

from portfolio import Client, Options, Result, Situation, Source, advance
from portfolio.replan.problem_text import ProblemText
from portfolio.trusted.plans.plan_file import parse_plan
from portfolio.trusted.plans.validator import InvalidPlan, validate
from portfolio.trusted.read.reader import read_model

SHARE, QUICK = 1 / 3, 0.05
LIMIT = 2.0  # seconds for one job. A task that has no plan by then is passed over.
DEADLINE = time.monotonic() + 110  # after which no further job is begun
PAUSE = 0.1  # before each job, in which the daemon warms up its next process
TRIES = 4  # changes that may turn out to leave no plan


def timed(client: Client, situation: Situation, near: bool) -> tuple[float, Result]:
    options = Options(gap="any", time_limit=LIMIT, stay_near=situation.rest if near else None)
    if time.monotonic() > DEADLINE:
        raise TimeoutError
    time.sleep(PAUSE)
    began = time.perf_counter()
    result = client.solve(situation.domain, situation.problem, options, keep_certificate=False)
    return time.perf_counter() - began, result


def half_way(client: Client, task: Situation) -> Situation | None:
    result = timed(client, task, near=False)[1]
    if not result.steps:
        return None
    return advance(task.domain, task.problem, result, until=len(result.steps) // 2)


def is_broken(situation: Situation) -> bool:
    model = read_model(situation.domain, situation.problem)
    try:
        validate(model, parse_plan(situation.rest), "graphplan")
    except InvalidPlan:
        return True
    return False


def with_a_goal_added(client: Client, task: Situation, random: Random) -> Iterator[Situation]:
    """The first plan is made without one of the task's goals."""
    goals = ProblemText.read(task.domain, task.problem).goals
    for goal in random.sample(goals, min(len(goals), TRIES)):
        if situation := half_way(client, task.changed(remove_goals=goal)):
            yield situation.changed(add_goals=goal)


def with_a_fact_lost(client: Client, task: Situation, random: Random) -> Iterator[Situation]:
    """The facts are among those whose objects all occur in one action of the rest."""
    if situation := half_way(client, task):
        used = [set(x[1:-1].split()[1:]) for step in parse_plan(situation.rest) for x in step]
        facts = ProblemText.read(situation.domain, situation.problem).facts
        likely = [x for x in facts if any(set(x[1:-1].split()[1:]) <= words for words in used)]
        for fact in random.sample(likely, min(len(likely), 4 * TRIES)):
            yield situation.changed(remove=fact)


def measure(client: Client, instance: Instance, lose: bool) -> tuple[str, float, float] | None:
    """The kind of change, and the times from scratch and near. If the one kind of change leaves
    no plan, the other is tried."""
    task = advance(instance.domain, instance.problem, Source("plan", b""), until=0)
    kinds = [("goal added", with_a_goal_added), ("fact lost", with_a_fact_lost)]
    for kind, changes in reversed(kinds) if lose else kinds:
        broken = filter(is_broken, changes(client, task, Random(instance.name)))
        for _, situation in zip(range(TRIES), broken):
            scratch, result = timed(client, situation, near=False)
            if result.steps is not None:
                near, result = timed(client, situation, near=True)
                return kind, scratch, near if result.steps is not None else float("inf")
            if result.status == "timeout":
                break
    return None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", type=Path, help=TASKS_HELP)
    parser.add_argument("--count", type=int, default=30, help="of tasks (default: %(default)s)")
    args = parser.parse_args()
    instances = suite(args.tasks, "speed")
    rows: list[tuple[bool, float]] = []
    with (
        tempfile.TemporaryDirectory() as folder,
        Daemon(Path(folder)) as daemon,
        daemon.client() as client,
        suppress(TimeoutError),
    ):
        for instance in instances[::2] + instances[1::2]:  # first one of each domain
            if len(rows) == args.count:
                break
            if not (row := measure(client, instance, lose=len(rows) % 2 == 1)):
                print(f"{instance.name:48} passed over")
                continue
            kind, scratch, near = row
            met = near <= max(SHARE * scratch, QUICK)
            rows.append((met, near / scratch))
            times = f"{1000 * scratch:6.0f} ms from scratch, {1000 * near:6.0f} ms near"
            print(f"{instance.name:48} {kind:10} {times}  {'met' if met else 'missed'}", flush=True)
    count = sum(met for met, _ in rows)
    print(f"the target is met on {count} of {len(rows)} tasks")
    if rows:
        print(f"the median time is {median(ratio for _, ratio in rows):.2f} of that from scratch")
    return 0 if count == args.count else 1


if __name__ == "__main__":
    sys.exit(main())
