"""Every plan gives a solution of the model, and for shops and projects the reverse holds too."""

from itertools import product
from types import SimpleNamespace

import pytest

from portfolio.timed.arrange import arrange
from portfolio.timed.earliest import earliest
from portfolio.timed.structure import find_structure
from portfolio.trusted.certificate.rejection import Rejected
from portfolio.trusted.certificate.schema import conform
from portfolio.trusted.ground.timed import ground_timed
from portfolio.trusted.plans.timed_validator import written_end
from portfolio.trusted.stages import stages_of, with_stage_atoms
from portfolio.trusted.verify.structure import FIELDS, OPTIONAL_FIELDS, checked_model
from tests.support.model_oracle import best_solution, makespan
from tests.support.random_timed import timed_model
from tests.support.shops import EPSILON, KINDS, random_plans, shop_model
from tests.support.timed_oracle import shortest


def nameless(model):
    return model._replace(
        operations=tuple(x._replace(name="") for x in model.operations),
        resources=tuple(x._replace(name="") for x in model.resources),
    )


def count_solutions(structure, plans):
    plans = list(plans)
    for plan in plans:
        length = makespan(structure.model, *structure.solution_of(plan))
        assert length is not None, plan
        assert length * structure.model.unit <= written_end(plan.entries), plan
    return len(plans)


@pytest.mark.parametrize("kind", KINDS)
def test_the_model_of_a_clean_task_is_exact(kind):
    compared = 0
    for seed in range(8):
        model = shop_model(kind, seed)
        task, answer = ground_timed(model), shortest(model, nodes=200)
        if not answer.exhaustive or answer.duration is None:
            continue
        structure = find_structure(task)
        if structure is None:
            assert earliest(task).bound == answer.duration, seed
            continue
        length, starts, modes = best_solution(structure.model)
        assert length * structure.model.unit == answer.duration, seed
        plan = arrange(model, structure.happenings(starts, modes), EPSILON)
        assert plan.duration == answer.duration, seed
        compared += 1
    assert compared >= 4


def check_mutant(kind, seed, walks=6):
    model = shop_model(kind, seed, edits=1 + seed % 3)
    task = ground_timed(model)
    if not (structure := find_structure(task)):
        return 0
    conform(structure.head, FIELDS | OPTIONAL_FIELDS, "the head")
    assert checked_model(task, structure.head) == nameless(structure.model)
    return count_solutions(structure, random_plans(model, task, seed, walks))


@pytest.mark.parametrize("kind", KINDS)
def test_the_plans_of_a_mutant_are_solutions(kind):
    assert sum(check_mutant(kind, seed) for seed in range(30)) >= 30


def test_no_plan_of_a_mutant_is_shorter_than_the_model_allows():
    compared = 0
    for kind, seed in product(KINDS, range(22, 27)):
        model = shop_model(kind, seed, edits=1)
        if structure := find_structure(ground_timed(model)):
            duration = shortest(model, nodes=60, copies=2).duration
            if duration is not None:
                bound = best_solution(structure.model)[0] * structure.model.unit
                assert bound <= duration, (kind, seed)
                compared += 1
    assert compared >= 10


def check_random(seed):
    model = timed_model(seed)
    task = ground_timed(model)
    structure = find_structure(task)
    return count_solutions(structure, random_plans(model, task, seed, 4)) if structure else 0


def test_the_plans_of_any_task_are_solutions():
    assert sum(map(check_random, range(150))) >= 10


def transplanted(structure, task):
    """The rows of a clean task, with the numbers of a mutant. Raises `ValueError` if the mutant
    lacks an atom or an activity."""
    head, clean = structure.head, structure.steps.task
    stages = {x: its for x, its in stages_of(task).items() if task.fluents[x] in head["stages"]}
    atoms = with_stage_atoms(task, stages).atoms
    names = [activity.name for activity in task.activities]

    def literals(old):
        new = (atoms.index(clean.atoms[max(x, ~x)]) for x in old)
        return [y if x >= 0 else ~y for x, y in zip(old, new)]

    def places(old):
        return [names.index(clean.activities[x].name) for x in old]

    def resource(kind, *fields):
        if kind == "places":
            group, times, locks, is_locked = fields
            return [kind, literals(group), times, [literals(x) for x in locks], is_locked]
        return [kind, fields[0], fields[1] if kind == "level" else literals(fields[1])]

    # Atoms that never flip in the clean task may do so at once, so that later rows are reached.
    times = dict(zip(clean.atoms, head["times"]))
    return head | {
        "times": [times.get(name) or 0 for name in atoms],
        "landmarks": [[parent, literals(its)] for parent, its in head["landmarks"]],
        "operations": [
            [landmark, [[places(old), *rest] for old, *rest in modes]]
            for landmark, modes in head["operations"]
        ],
        "chains": [
            [before, from_end, [[*literals([x]), delay] for x, delay in delays], lags]
            for before, from_end, delays, lags in head["chains"]
        ],
        "resources": [resource(*fields) for fields in head["resources"]],
    }


def check_transplant(kind, seed, walks=6):
    """Returns whether the checker accepts the rows of the clean task for its mutant."""
    model = shop_model(kind, seed, edits=1)
    task, structure = ground_timed(model), find_structure(ground_timed(shop_model(kind, seed)))
    if not structure:
        return None
    try:
        head = transplanted(structure, task)
    except ValueError:
        return None
    try:
        checked_model(task, head)
    except Rejected:
        return False
    places = [[mode[0] for mode in modes] for _, modes in head["operations"]]
    structure = structure._replace(steps=SimpleNamespace(task=task), places=places)
    count_solutions(structure, random_plans(model, task, seed, walks))
    return True


@pytest.mark.parametrize("kind", KINDS)
def test_the_rows_of_a_clean_task_pass_for_its_mutant_only_if_they_hold(kind):
    assert {check_transplant(kind, seed) for seed in range(30)} >= {True, False}
