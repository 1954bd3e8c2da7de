"""False proofs by counting. Each would add up if the checker took one of its rows on trust."""

import json
import random

import pytest

from portfolio.certificate_text import format_head, format_manifest
from portfolio.trusted.certificate.manifest import Claim
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.literals import literal_of
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.task import SEMANTICS
from portfolio.trusted.verify.certificate import Rejected, verify
from tests.support.certifying import certify_events
from tests.support.counted import counted, errands, porter, tokens
from tests.support.mutants import mutants_are_true
from tests.support.oracle import makespan
from tests.support.searches import KINDS, analysed, lamps, random_task, task


@pytest.fixture
def claim(tmp_path):
    """Verify rows of weight 1, written with names. `-` negates an atom."""

    def check(sources, bound, semantics="graphplan", weight=1, mutexes=(), data=b"", **rows):
        model = read_model(*sources)
        whole = ground(model, semantics)
        names = [action.name for action in whole.actions]
        used = sorted({x for clique in rows.get("cliques", ()) for x in clique}, key=names.index)

        def literal(name):
            return literal_of(whole.atoms.index(f"({name.lstrip('-')})"), name[0] != "-")

        sets = [0] * len(whole.literals)
        for x, y in (map(literal, pair) for pair in mutexes):
            sets[x] |= 1 << y
            sets[y] |= 1 << x
        fields = {"atoms": whole.atoms, "mutexes": [f"{x:x}" for x in sets]}
        fields["actions"] = [[name, 0] for name in used]
        for field, place in ("flows", literal), ("landmarks", literal), ("cliques", used.index):
            fields[field] = [[weight, list(map(place, row))] for row in rows.get(field, ())]
        fields["roundings"] = [
            [weight, [[w, list(map(literal, row))] for w, row in flows], []]
            for flows in rows.get("roundings", ())
        ]
        stated = Claim("bounds" if bound else "unsolvable", semantics, None, bound)
        (tmp_path / "manifest.json").write_text(format_manifest(stated, 2))
        (tmp_path / "definitions").write_bytes(format_head("counts", fields) + data)
        verify(str(tmp_path), model)
        known = makespan(model, semantics)
        assert known is None or bound <= known

    return check


def tiny(actions, init, goal):
    parts = (f"(:action {x} :precondition (and {p}) :effect (and {e}))" for x, p, e in actions)
    return task("(:predicates (p) (q) (r) (g) (h)) " + " ".join(parts), "o", init, goal)


LAMPS = {"landmarks": [["on l0"], ["on l1"]], "cliques": [["(switch l0)", "(switch l1)"]]}
BOTH = {"landmarks": [["g"], ["h"]], "cliques": [["(a)", "(b)"]]}


def test_a_clique_must_be_one(claim):
    claim(lamps(2), 2, "sequential", **LAMPS)
    with pytest.raises(Rejected, match="allow a plan of 2 steps"):
        claim(lamps(2), 3, "sequential", **LAMPS)
    with pytest.raises(Rejected, match="can share a step"):
        claim(lamps(2), 2, **LAMPS)
    with pytest.raises(Rejected, match="breaks one of its mutexes"):
        claim(lamps(2), 2, mutexes=[("on l0", "on l1")], **LAMPS)
    with pytest.raises(Rejected, match="cannot show that no plan"):
        claim(lamps(2), None, "sequential", **LAMPS)


def test_a_lock_excludes_only_under_graphplan(claim):
    sources = tiny([("a", "(p)", "(g) (not (p)) (p)"), ("b", "(p)", "(h)")], "(p)", "(g) (h)")
    claim(sources, 2, **BOTH)
    with pytest.raises(Rejected, match="can share a step"):
        claim(sources, 2, "forall", **BOTH)


def test_a_lock_is_not_in_the_way_of_a_condition(claim, tmp_path):
    actions = [("a", "(p)", "(g) (not (p)) (p)"), ("b", "(or (p) (q))", "(h)")]
    sources = tiny([*actions, ("c", "(q)", "(not (q))")], "(p)", "(g) (h)")
    with pytest.raises(Rejected, match="can share a step"):
        claim(sources, 2, **BOTH)
    assert counted(analysed(sources))[-2].query.horizon == 0


def test_a_delete_that_may_not_fire_excludes_nothing(claim):
    actions = [("a", "", "(g) (when (q) (not (p)))"), ("b", "(p)", "(h)"), ("c", "", "(q)")]
    with pytest.raises(Rejected, match="can share a step"):
        claim(tiny(actions, "(p)", "(g) (h)"), 2, **BOTH)


def test_an_action_listed_twice_counts_once(claim):
    rows = {"landmarks": [["on l0"]] * 2, "cliques": [["(switch l0)"] * 2]}
    with pytest.raises(Rejected, match="allow a plan"):
        claim(lamps(1), 2, **rows)


@pytest.mark.parametrize(
    ("zone", "message"),
    [(["q"], "can do without"), ([], "can do without"), (["g", "p"], "at the start")],
)
def test_a_landmark_must_be_one(claim, zone, message):
    actions = [("a", "(p)", "(g) (not (p))"), ("b", "(g)", "(q)"), ("c", "", "(r)")]
    with pytest.raises(Rejected, match=message):
        claim(tiny(actions, "(p)", "(g) (or (q) (r))"), 2, landmarks=[zone])


@pytest.mark.parametrize(
    "short_cut",
    [("b", "(or (q) (p))", "(g) (not (p))"), ("b", "", "(when (p) (g)) (not (p))")],
)
@pytest.mark.parametrize("rows", [{"landmarks": [["g", "q"]]}, {"flows": [["g"]]}])
def test_disjunctions_and_conditional_effects_are_ways_in(claim, short_cut, rows):
    with pytest.raises(Rejected, match="allow a plan"):
        claim(tiny([("a", "(g)", "(q)"), short_cut], "(p)", "(g)"), None, **rows)


@pytest.mark.parametrize(
    ("needs", "ends"),
    [("", "(not (p))"), ("(p)", "(when (q) (not (p)))"), ("(p)", "(not (p)) (p)")],
)
def test_only_a_sure_loss_is_consumption(claim, needs, ends):
    def uses(needs, ends):
        actions = [("a", needs, f"(g) {ends}"), ("b", needs, f"(h) {ends}"), ("c", "", "(q)")]
        return tiny([*actions, ("d", "(p)", "(r)")], "(p)", "(g) (h) (r)")

    claim(uses("(p)", "(not (p))"), None, flows=[["p"], ["g"], ["h"]])
    with pytest.raises(Rejected, match="allow a plan"):
        claim(uses(needs, ends), None, flows=[["p"], ["g"], ["h"]])


def test_two_effects_end_a_pair_only_once(claim):
    both = "(when (q) (and (g) (not (p)))) (when (r) (and (h) (not (q))))"
    sources = tiny([("a", "(p) (q)", both), ("b", "", "(not (r))")], "(p) (q) (r)", "(g) (h)")
    with pytest.raises(Rejected, match="allow a plan"):
        claim(sources, None, flows=[["p", "q"], ["g"], ["h"]])


def test_an_effect_consumes_when_it_produces(claim):
    actions = [("a", "", "(when (p) (and (g) (not (p))))"), ("b", "(p)", "(h) (not (p))")]
    rows = {"flows": [["p"]], "landmarks": [["g"], ["h"]]}
    claim(tiny(actions, "(p)", "(g) (h)"), None, **rows)
    with pytest.raises(Rejected, match="allow a plan"):
        claim(tiny([*actions, ("c", "", "(when (h) (p))")], "(p)", "(g) (h)"), None, **rows)


def test_an_action_waits_only_for_its_earliest_disjunct(claim):
    actions = [("a", "(or (p) (q))", "(g)"), ("b", "", "(p)"), ("c", "(p)", "(q)")]
    claim(tiny(actions, "", "(g)"), 2, landmarks=[["g"]])
    with pytest.raises(Rejected, match="allow a plan"):
        claim(tiny(actions, "", "(g)"), 3, landmarks=[["g"]])


@pytest.mark.parametrize("other", [1, 2, 3])
def test_a_rounding_divides_by_the_largest_gain(claim, other):
    actions = [("a", "", "(p) (q)"), ("b", "", "(q) (g)"), ("c", "", "(g) (p)")]
    rows = {"roundings": [[(1, ["p"]), (1, ["q"]), (other, ["g"])]]}
    rows["cliques"] = [["(a)", "(b)", "(c)"]]
    claim(tiny(actions, "", "(p) (q) (g)"), 2, "sequential", **rows)
    with pytest.raises(Rejected, match="allow a plan"):
        claim(tiny(actions, "", "(p) (q) (g)"), 3, "sequential", **rows)
    actions[2] = "c", "", "(g) (p) (q)"
    with pytest.raises(Rejected, match="allow a plan"):
        claim(tiny(actions, "", "(p) (q) (g)"), 2, "sequential", **rows)


def test_either_literal_can_complete_a_pair(claim):
    with pytest.raises(Rejected, match="allow a plan"):
        claim(lamps(2), None, flows=[["on l0", "on l1"]])


def test_a_late_action_may_help_through_an_effect_condition(claim):
    actions = [("a", "", "(g) (when (p) (not (h)))"), ("b", "", "(not (p))")]
    with pytest.raises(Rejected, match="allow a plan"):
        claim(tiny(actions, "(p) (h)", "(g) (h)"), 3, flows=[["g"]])
    actions = [("a", "(p)", "(g)"), ("b", "", "(p)")]
    claim(tiny(actions, "", "(g)"), 2, landmarks=[["p", "g"]])
    with pytest.raises(Rejected, match="allow a plan"):
        claim(tiny(actions, "", "(g)"), 3, landmarks=[["p", "g"]])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ({"weight": -1, "flows": [["off l0"]]}, "not positive"),
        ({"weight": 0.5, "flows": [["on l0"]]}, "rules out"),
        ({"weight": -1, "roundings": [[(1, ["on l0"])]]}, "not positive"),
        ({"roundings": [[(-1, ["on l0"])]]}, "not positive"),
        ({"flows": [[]]}, "no literal"),
        ({"cliques": [[]]}, "can share a step"),
        ({"data": b"1\n"}, "go on after"),
        ({}, "allow a plan"),
    ],
)
def test_malformed_rows(claim, rows, message):
    with pytest.raises(Rejected, match=message):
        claim(lamps(1), 2, **rows)


def certificate(analysis, folder):
    return certify_events(counted(analysis, folder), folder, analysis.task.semantics)[1]


@pytest.mark.parametrize("semantics", SEMANTICS)
def test_mutants(semantics, tmp_path):
    analyses = [analysed(x, semantics) for x in (porter(3), tokens(3, 2), errands(1))]
    analyses += [random_task(kind, seed, semantics)[0] for kind in KINDS for seed in range(3)]
    rng, rejected = random.Random(1), 0
    for number, analysis in enumerate(analyses):
        folder = certificate(analysis, tmp_path / str(number))
        rejected += mutants_are_true(rng, folder, analysis.model, 20)
    assert rejected > 100


def test_a_proof_is_for_its_semantics_and_its_task(tmp_path):
    analysis = analysed(porter(2), "sequential")
    folder = certificate(analysis, tmp_path)
    with pytest.raises(Rejected):
        verify(str(folder), read_model(*porter(2, hands=1)))
    manifest = json.loads((folder / "manifest.json").read_text())
    (folder / "manifest.json").write_text(json.dumps(manifest | {"semantics": "forall"}))
    with pytest.raises(Rejected, match="can share a step"):
        verify(str(folder), analysis.model)
