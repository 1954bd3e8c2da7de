import os
import subprocess

import pytest

from portfolio.errors import InputError
from portfolio.plan_text import format_plan, format_timed
from portfolio.trusted.plans.plan_file import parse_entries, parse_plan
from portfolio.trusted.read.model import Source
from portfolio.trusted.read.reader import read_model
from tests.support.oracle import Oracle
from tests.support.random_tasks import adl_task, strips_task


def parse(text, encoding="utf-8"):
    return parse_plan(Source("plan", text.encode(encoding)))


@pytest.mark.parametrize("write", [format_plan, format_timed])
@pytest.mark.parametrize("widths", [(), (1,), (1, 1, 1), (3, 1, 2), (700, 1, 50)])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_written_plans_read_back(write, widths, encoding):
    steps = tuple(tuple(f"(é{i} x{k})" for k in range(n)) for i, n in enumerate(widths))
    assert parse(write(steps).replace("\n", "\r\n"), encoding) == steps


@pytest.mark.parametrize(
    ("text", "steps"),
    [
        ("(A  x )\n(b) (c) ; done\n; cost = 3 (unit cost)", [["(a x)"], ["(b)"], ["(c)"]]),
        ("; step 1\n; Step 2:\n(a)\n(b)", [[], ["(a)", "(b)"]]),
        ("; step 0\n; step 0 is slow\n(a)\n;step5\n(b) ; step 5", [["(a)"], ["(b)"]]),
        ("; step 1: shape\n(a)\n(b) ; [x] (c)", [["(a)"], ["(b)"]]),
        ("1: (c)\n0: (a) [1]\n0.000 : (b) [1]", [["(a)", "(b)"], ["(c)"]]),
        ("(a [) ; (b ])", [["(a [)"]]),
        ("0.000: (a) [0.001]\n0.001: (b) [0.001]", [["(a)"], ["(b)"]]),
        ("0.0003: (a) [D:1.00; C:0.10]\n0.0003: (b) [D:2.00; C:0.10] ; x", [["(a)", "(b)"]]),
    ],
)
def test_other_planners_plans(text, steps):
    assert [list(step) for step in parse(text)] == steps


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(a)\n  (b", "plan:2:3: expected"),
        ("(a) b", "plan:1:5: expected"),
        ("()", "plan:1:1: expected"),
        ("(a \x1b)", "plan:1:4: this is a binary"),
        ("0: (a)\n(b)", "plan:2:1: only some"),
        ("0: (a) [1 (b)]", "plan:1:8: expected"),
        ("0: (a) [1,5]", "plan:1:8: expected"),
        ("; step 2\n(a)\n; step 1\n(b)", "plan:3:1: step 1 comes after step 2"),
        ("; step 1\n(a)\n; step 1\n(b)", "plan:3:1: step 1 comes after step 1"),
        ("; step 1\n(a)\n; step 2: fire\n(b)", "plan:3:1: to start a step"),
        ("; step 1\n(a)\n(b) ; step 2", "plan:3:5: to start a step"),
        ("(a)\n; step 1\n(b)", "plan:1:1: this action comes before"),
    ],
)
def test_damaged_plans(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


@pytest.mark.skipif("PORTFOLIO_VAL" not in os.environ, reason="needs VAL")
@pytest.mark.parametrize("kind", [strips_task, adl_task])
def test_val_accepts_both_formats(kind, tmp_path):
    checked = 0
    for seed in range(15):
        sources = kind(seed)
        steps = Oracle(read_model(*sources), "forall").plan()
        if not steps:
            continue
        for name, data in sources:
            (tmp_path / name).write_bytes(data)
        for text in format_plan(steps), format_timed(steps), format_timed([s[::-1] for s in steps]):
            (tmp_path / "plan").write_text(text)
            command = [os.environ["PORTFOLIO_VAL"], "domain.pddl", "problem.pddl", "plan"]
            output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
            assert "Plan valid" in output, (seed, text)
            checked += 1
    assert checked > 20


@pytest.mark.parametrize("duration", ["[4]", "[4.0s]", "[D:4.0; C:1.0]", "[4, cost 2]"])
def test_a_unit_or_a_cost_may_follow_a_duration(duration):
    [entry] = parse_entries(Source("f", f"0: (a) {duration}".encode()))
    assert entry.duration == 4


@pytest.mark.parametrize(
    "duration", ["[4,5]", "[4/3]", "[4.0.1]", "[4 000]", "[4e5000]", "[4 (b)]"]
)
def test_a_duration_is_never_read_in_part(duration):
    with pytest.raises(InputError):
        parse_entries(Source("f", f"0: (a) {duration}".encode()))


def test_times_may_be_as_large_as_a_task_can_make_them():
    text = f"0: (a) [{10**400}]\n{10**400}.001: (b) [1e396]"
    first, second = parse_entries(Source("f", text.encode()))
    assert (first.duration, second.duration) == (10**400, 10**396)
    assert parse_plan(Source("f", text.encode())) == (("(a)",), ("(b)",))


def test_a_comment_about_a_step_is_no_mark_where_it_parts_no_actions():
    text = "; step 1\n(a)\n; step 7 would be too late\n; step 2\n(b)\n; step 3 is not needed"
    assert parse_plan(Source("f", text.encode())) == (("(a)",), ("(b)",))
    with pytest.raises(InputError, match="alone on its line"):
        parse_plan(Source("f", b"; step 1\n(a)\n(b) ; step 2"))
