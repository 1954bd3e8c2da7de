import pytest

from portfolio.errors import InputError, Unsupported
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.plans.validator import InvalidPlan, validate
from portfolio.trusted.read.model import Source
from portfolio.trusted.read.reader import read_model
from tests.support.oracle import Oracle, makespan
from tests.support.random_tasks import sas_task


def text(operators, goal, rules=()):
    """Variable 0 has three values, 1 and 2 have two, and 3 is derived. All start at 0."""
    parts = ["begin_version,3,end_version,begin_metric,0,end_metric,4"]
    parts += ["begin_variable,place,-1,3,Atom at(a),Atom at(b),<none of those>,end_variable"]
    for name, layer in ("x", -1), ("y", -1), ("z", 0):
        parts += [
            f"begin_variable,{name},{layer},2,NegatedAtom {name}(),Atom {name}(),end_variable"
        ]
    parts += [f"0,begin_state,0,0,0,0,end_state,begin_goal,{goal},end_goal,{len(operators)}"]
    parts += [f"begin_operator,{operator},1,end_operator" for operator in operators]
    parts += [str(len(rules)), *(f"begin_rule,{rule},end_rule" for rule in rules)]
    return ",".join(parts).replace(",", "\n") + "\n"


def read(content):
    return read_model(None, Source("t.sas", content.encode()))


def test_atoms_keep_readable_names():
    assert read(text([], "0")).variables == (
        ("at a", "at b", "place = <none of those>"),
        ("not x", "x"),
        ("not y", "y"),
    )


@pytest.mark.parametrize(
    ("other", "steps"),
    [
        ("b,0,2,0 0 -1 0,0 2 0 1", 1),  # the same value from anywhere
        ("b,1,0 0,1,0 2 0 1", 1),  # needs that value
        ("b,0,2,0 0 -1 1,0 2 0 1", 2),  # another value
        ("b,0,2,0 0 0 1,0 2 0 1", 2),
    ],
)
def test_setting_a_variable_deletes_its_other_values(other, steps):
    model = read(text(["a,0,2,0 0 -1 0,0 1 0 1", other], "2,1 1,2 1"))
    assert makespan(model, "graphplan") == makespan(model, "forall") == steps


def test_the_later_of_two_effects_wins():
    operators = ["set,0,2,1 1 0 0 -1 1,1 2 0 0 -1 2", "flip,0,1,0 2 0 1"]
    assert makespan(read(text(operators, "1,0 2")), "graphplan") == 1
    assert makespan(read(text(operators, "1,0 1")), "graphplan") == 2


@pytest.mark.parametrize("seed", range(12))
def test_each_variable_always_has_one_value(seed):
    model = read_model(None, sas_task(seed))
    oracle, states = Oracle(model, "graphplan"), {model.init}
    for _ in range(3):
        states |= {after for state in states for _, after in oracle.steps(state)}
    for state in states:
        assert all(sum((x, ()) in state for x in values) == 1 for values in model.variables)


def test_axioms_set_the_value_that_is_not_the_default():
    operators = ["a,0,1,0 1 0 1"]
    assert makespan(read(text(operators, "1,3 1", ["1,1 1,3 0 1", "1,1 0,3 1 0"])), "forall") == 1
    assert makespan(read(text(operators, "1,3 1")), "forall") is None
    assert makespan(read(text(operators, "1,3 0")), "forall") == 0


def test_a_plan_may_mean_any_operator_of_a_name():
    operators = ["go,0,1,0 1 0 1", "go,0,1,0 2 0 1", "go,0,1,0 0 0 1"]
    for goal in ("1,1 1", "1,2 1", "1,0 1"):
        validate(read(text(operators, goal)), [["(go)"]], "graphplan")
    both = read(text(operators, "2,1 1,2 1"))
    validate(both, [["(go)", "(go)"]], "graphplan")
    with pytest.raises(InvalidPlan, match="goal"):
        validate(both, [["(go)"]], "graphplan")
    with pytest.raises(InvalidPlan, match="twice"):
        validate(both, [["(go)"] * 4], "graphplan")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0 1 0 1", "0 7 0 1", "no variable 7"),
        ("0 1 0 1", "0 1 0 2", "no value 2"),
        ("0 1 0 1", "1 1 0 1", "expected an effect"),
        ("0 1 0 1", "0 3 0 1", "cannot set the derived"),
        ("3 0 1", "2 0 1", "cannot set the basic"),
        ("0 1 0 1", "0 0_1 0 1", "expected an effect"),
        ("0 1 0 1", "0 \u0661 0 1", "expected an effect"),
        ("Atom at(b)", "end_variable", "the name of a value"),
        ("end_state", "0", "expected end_state"),
        ("end_rule\n", "", "ends too early"),
        ("end_rule\n", "end_rule\nmore\n", "end of the file"),
        ("2 1\n3 0 1", "3 0\n3 0 1", "not stratified"),
    ],
)
def test_damage_is_refused_at_its_line(old, new, cause):
    content = text(["a,0,1,0 1 0 1"], "1,1 1", ["1,2 1,3 0 1"])
    before = content[: content.index(old)] + new
    line = before.rstrip("\n").count("\n") + 1
    with pytest.raises(InputError, match=f"t.sas:{line}:1: .*{cause}"):
        read(content.replace(old, new))


@pytest.mark.parametrize("atom", ["action(0)", "type(object)"])
def test_no_atom_is_mistaken_for_a_relation_of_the_grounder(atom):
    content = text(["a,0,1,0 0 0 1"], "1,0 1")
    for old in "at(a)", "at(b)":
        task = ground(read(content.replace(old, atom)), "graphplan")
        assert [(len(a.pre), len(a.add), len(a.delete)) for a in task.actions] == [(1, 1, 1)]
    needy = text(["a,0,1,0 0 0 1", "b,0,1,0 1 1 0"], "0").replace("\nAtom x()", f"\nAtom {atom}")
    assert [action.name for action in ground(read(needy), "forall").actions] == ["(a)"]


def test_other_versions_are_unsupported():
    with pytest.raises(Unsupported, match="version 4"):
        read(text([], "0").replace("3", "4", 1))
