"""The methods for min-max routing, and the checkers of their proofs, against brute force."""

import io
import random
from itertools import permutations, product

import pytest

from portfolio.tours.local_search import LocalSearch
from portfolio.tours.routing import FAR, Bound, Routing, length
from portfolio.tours.subsets import decide
from portfolio.tours.subtours import BranchAndCut
from portfolio.trusted.certificate.rejection import Rejected
from portfolio.trusted.verify.tours.duals import Dual, check_tree
from portfolio.trusted.verify.tours.tables import check_tables


def problem(seed, stops, kinds, tails=True):
    """Entries that follow no rule. Kinds after the first cannot do everything."""
    rng, span = random.Random(seed), range(stops + 1)
    matrices = []
    for kind in range(max(kinds) + 1):
        matrix = [[rng.randint(0, 50) for _ in span] for _ in span]
        for row in matrix:
            row[0] *= tails
            if kind:
                row[kind] = FAR
        matrices.append(matrix)
    return Routing(matrices, kinds)


def optimum(routing):
    agents = range(len(routing.kinds))
    return min(
        max(
            min(
                length(routing.matrices[routing.kinds[agent]], list(route))
                for route in permutations(x + 1 for x, owner in enumerate(owners) if owner == agent)
            )
            for agent in agents
        )
        for owners in product(agents, repeat=routing.stops)
    )


def check(routing, bound):
    counts = [routing.kinds.count(kind) for kind in range(len(routing.matrices))]
    fields, data = bound.fields, io.BytesIO(b"".join(x.tobytes() for x in bound.data))
    if "tables" in fields:
        check_tables(routing.matrices, counts, bound.length, fields["tables"], data)
    else:
        duals = [Dual(*dual) for dual in fields["duals"]]
        check_tree(routing.matrices, counts, bound.length, fields["tree"], duals)


def branch_and_cut(routing, limit):
    tree = BranchAndCut(routing, limit)
    while tree.length < limit and tree.step(limit) is True:
        pass
    return tree.bound()


FLEETS = [[0], [0, 0], [0, 1], [0, 0, 0], [0, 1, 1, 2]]


@pytest.mark.parametrize("kinds", FLEETS, ids=str)
def test_the_tables_prove_the_optimum_and_no_more(kinds):
    for seed in range(8):
        routing = problem(seed, 5, kinds)
        best = optimum(routing)
        # A cover may visit a stop twice, which can be shorter without the triangle inequality.
        limit = best + 1
        while not isinstance(found := decide(routing, limit, 10**6), Bound):
            assert {stop for route in found for stop in route} == {1, 2, 3, 4, 5}
            assert routing.longest(found) < limit
            limit = routing.longest(found)
        assert limit == best or (limit < best and len(kinds) > 1), seed
        check(routing, found)
        with pytest.raises(Rejected):
            check(routing, found._replace(length=best + 1))


def test_the_tables_keep_to_their_budget():
    assert decide(problem(0, 8, [0]), 1000, 100) is None


@pytest.mark.parametrize("kinds", FLEETS, ids=str)
def test_branch_and_cut_proves_no_more_than_the_optimum(kinds):
    for seed in range(6):
        routing = problem(seed, 5, kinds)
        best = optimum(routing)
        bound = branch_and_cut(routing, best + 20)
        assert bound.length <= best, seed
        check(routing, bound)
        with pytest.raises(Rejected):
            check(routing, bound._replace(length=best + 1))


def test_both_methods_agree_on_one_agent():
    branches = 0
    for seed in range(15):
        routing = problem(seed, 12, [0], tails=False)
        bound = branch_and_cut(routing, LocalSearch(routing).length + 1)
        check(routing, bound)
        assert isinstance(decide(routing, bound.length, 10**6), Bound), seed
        assert not isinstance(decide(routing, bound.length + 1, 10**6), Bound), seed
        branches += len(bound.fields["duals"]) - 1
    assert branches > 5


@pytest.mark.parametrize("kinds", FLEETS, ids=str)
def test_local_search_finds_the_optimum_of_small_problems(kinds):
    for seed in range(4):
        routing = problem(seed, 5, kinds, tails=False)
        search = LocalSearch(routing)
        search.anneal(300)
        assert sorted(stop for route in search.routes for stop in route) == [1, 2, 3, 4, 5]
        assert search.length == routing.longest(search.routes) == optimum(routing), seed
