import random

import pytest

from portfolio.errors import InputError
from portfolio.members.given_plan import as_given, read_plan, tidied
from portfolio.plan_text import format_plan, format_popf, format_timed
from portfolio.trusted.plans.validator import validate
from portfolio.trusted.read.model import Source
from portfolio.trusted.task import SEMANTICS
from tests.support import random_tasks
from tests.support.oracle import Oracle
from tests.support.searches import analysed, lamps, towers


def packed(text, analysis):
    task = analysis.model, analysis.task.semantics
    given = as_given(read_plan(Source("mine", text.encode()), *task), *task)
    return tidied(given, analysis).steps


@pytest.mark.parametrize("kind", ["strips", "adl", "derived", "sas"])
def test_a_plan_with_detours_stays_valid_and_gets_no_longer(kind):
    tried = 0
    for seed in range(15):
        files, semantics = getattr(random_tasks, f"{kind}_task")(seed), SEMANTICS[seed % 3]
        analysis = analysed((None, files) if kind == "sas" else files, semantics)
        model, rng = analysis.model, random.Random(seed)
        oracle, state, steps = Oracle(model, semantics), model.init, []
        for _ in range(3):
            step, state = rng.choice(list(oracle.steps(state)))
            steps.append(step)
        if (rest := Oracle(model._replace(init=state), semantics).plan()) is not None:
            tried += 1
            form = rng.choice([format_plan, format_timed, lambda steps: format_popf(steps, 0.0)])
            found = packed(form([*steps, *rest]), analysis)
            validate(model, found, semantics)
            assert len(found) <= len(steps) + len(rest)
    assert tried > 3


def test_a_sequence_is_packed_and_foreign_steps_are_taken_apart():
    switches = [f"(switch l{n})" for n in range(3)]
    assert len(packed("\n".join(switches).upper(), analysed(lamps(3)))) == 1
    assert len(packed(format_plan([switches]), analysed(lamps(3), "sequential"))) == 3
    at_once = [["(take b1 b0)", "(drop b1)", "(lift b0)", "(put b0 b1)"]]
    assert len(packed(format_plan(at_once), analysed(towers(2)))) == 4


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize(
    ("steps", "said"),
    [
        ([["(switch l0)", "(switch l1)"], ["(switch l0)"]], r"mine: .*step 2: \(switch l0\) needs"),
        ([["(switch l0)"], ["(jump)"]], r"step 2: \(jump\) is not an action"),
        ([["(switch l0)"]], r"goal is not reached: it needs \(on l1\)"),
    ],
)
def test_an_invalid_plan_is_an_input_error_that_names_the_step(steps, said, semantics):
    with pytest.raises(InputError, match=said):
        packed(format_plan(steps), analysed(lamps(2), semantics))
