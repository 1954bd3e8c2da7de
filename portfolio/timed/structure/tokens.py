"""Machines: groups of literals that share one token, as in Helmert's monotonicity invariants."""

from collections.abc import Iterable, Iterator, Sequence

from portfolio.timed.structure.holdings import Candidate, Holding
from portfolio.timed.structure.steps import Budget, Literals, Step, Steps

_WORK = 500_000  # steps looked at


def find_groups(steps: Steps, places: Iterable[int]) -> list[Literals]:
    """Likely groups, around what these steps need. Their users must still test them."""
    needed = {x for place in places for x in steps.all[place].opening.literals}
    taken = {x for step in steps.all.values() for x in step.start.takes}
    lost = {~x for step in steps.all.values() for x in step.makes}
    # A literal that holds at first, such as a machine's being idle, is the best start.
    seeds = sorted(taken - steps.new) + sorted(needed & lost & steps.new)
    seeds += sorted(needed & lost - steps.new - taken)
    budget = Budget(_WORK)
    groups = []
    covered: set[int] = set()
    for seed in seeds:
        if seed not in covered and steps.makers(seed) and (group := _grow(steps, seed, budget)):
            covered |= group
            groups.append(group)
    return groups


def _grow(steps: Steps, seed: int, budget: Budget) -> Literals | None:
    """Each step that makes a member must use up another. Of those that it could, take the one whose
    name is most like the seed's: the members of a group are mostly about one object."""
    predicate, *objects = steps.words(seed)

    def likeness(literal: int) -> tuple[bool, int, int]:
        its_predicate, *its_objects = steps.words(literal)
        shared = len(set(objects) & set(its_objects))
        return (its_predicate, literal < 0) == (predicate, seed < 0), shared, literal

    trail, group = [seed], {seed}
    has_token = seed not in steps.new
    for member in trail:
        if member in steps.made_by_timed_literals or not budget.allows(len(steps.makers(member))):
            return None
        for place in steps.makers(member):
            step = steps.all[place]
            broken = step.start.breaks | step.end.breaks
            spent = step.needs.literals & broken
            if not group.isdisjoint(spent):
                continue
            options = [
                x
                for x in spent - step.makes
                if ~x not in group and (x in steps.new or not has_token)
            ]
            best = max(options, key=likeness, default=None)
            # A set-up may clear all other settings without asking which of them holds.
            cleared = [x for x in broken if likeness(x)[0]]
            if best is not None and (likeness(best)[0] or not cleared):
                others = [best]
            elif cleared:
                others = sorted(set(cleared) - group)
            else:
                return None
            has_token = has_token or not steps.new.issuperset(others)
            trail += others
            group.update(others)
    return frozenset(group)


def held(step: Step, group: Literals) -> int:
    """The number of the group's tokens that it holds while it runs."""
    return len(step.start.takes & group) - len(step.start.makes & group)


def machines(steps: Steps, groups: Sequence[Literals]) -> dict[Literals, Candidate]:
    """The groups whose token no step can multiply."""
    takers: dict[int, list[int]] = {}
    for place, step in steps.all.items():
        for literal in step.start.takes:
            takers.setdefault(literal, []).append(place)
    found = {}
    for group in groups:
        makers = [steps.all[place] for literal in group for place in steps.makers(literal)]
        if len(first := group - steps.new) == 1 and all(_pays(x, group) for x in makers):
            holders = {
                place: Holding()
                for literal in group
                for place in takers.get(literal, ())
                if held(steps.all[place], group) > 0 and not steps.all[place].is_instant
            }
            hint = "tokens", 1, sorted(group)
            found[group] = Candidate(steps.name(min(first)), 1, holders, hint)
    return found


def guarded_machines(steps: Steps, places: Iterable[int]) -> Iterator[Candidate]:
    """Machines with a literal for each user, whose start asks that no other is running."""
    users: dict[Literals, list[int]] = {}
    for place in places:
        step = steps.all[place]
        for literal in (
            step.start.takes & step.end.makes if len(step.start.needs.literals) > 1 else ()
        ):
            group = frozenset(
                x
                for x in step.start.needs.literals - steps.new
                if (x < 0) == (literal < 0) and steps.words(x)[0] == steps.words(literal)[0]
            )
            if len(group) > 1 and not group <= step.start.takes and held(step, group) > 0:
                users.setdefault(group, []).append(place)
    budget = Budget(_WORK)
    for group, holders in users.items():
        makers = [steps.all[place] for literal in group for place in steps.makers(literal)]
        is_closed = group.isdisjoint(steps.made_by_timed_literals) and budget.allows(len(makers))
        if len(holders) > 1 and is_closed and all(_pays(x, group) for x in makers):
            hint = "guard", 1, sorted(group)
            yield Candidate(steps.shared_name(group), 1, dict.fromkeys(holders, Holding()), hint)


def _pays(step: Step, group: Literals) -> bool:
    gain = len(step.end.makes & group) - len(step.end.takes & group)
    return held(step, group) >= max(0, gain)
