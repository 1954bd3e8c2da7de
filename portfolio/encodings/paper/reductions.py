"""The reductions of the paper's section 6.2, corrected so that they keep the makespan."""

from collections.abc import Iterator

from portfolio.encodings.paper.sas import Sas


def common_transitions(sas: Sas, transition: int) -> set[int]:
    """The transitions that every supporter of this one makes: I in Definition 12."""
    first, *others = (sas.of_action[action] for action in sas.supporters[transition])
    return set(first).intersection(*others)


def action_cliques(sas: Sas, drop_subsumed: bool) -> list[int]:
    """The transitions whose supporters form a clique; with 6.2.1, not one inside another."""
    cliques = [index for index, t in enumerate(sas.transitions) if t.exclusive]
    if not drop_subsumed:
        return cliques
    rank = {index: (len(sas.supporters[index]), -index) for index in cliques}
    return [
        index
        for index in cliques
        if not any(rank[x] > rank[index] for x in common_transitions(sas, index) if x in rank)
    ]


def unary_transitions(sas: Sas) -> dict[int, int]:
    """6.2.2: for each action that alone makes some transition, that transition.

    A prevailing transition will not do, since it is also true when no action uses it.
    """
    return {
        actions[0]: index
        for index, actions in enumerate(sas.supporters)
        if len(actions) == 1 and not sas.transitions[index].prevailing
    }


def difference_sets(sas: Sas) -> Iterator[tuple[int, list[int]]]:
    """Definition 12: each transition δ whose supporters differ in one transition θ, and the θs."""
    for index, actions in enumerate(sas.supporters):
        if len(actions) > 1 and not sas.transitions[index].prevailing:
            common = common_transitions(sas, index)
            if all(len(sas.of_action[action]) == len(common) + 1 for action in actions):
                yield index, [x for a in actions for x in sas.of_action[a] if x not in common]


def unary_differences(sas: Sas) -> dict[int, tuple[int, int]]:
    """6.2.3: for each action that runs just when two transitions δ and θ do, those two.

    The θs of a set must exclude each other. Otherwise one could be true for another reason, while
    δ is true because of a different member.
    """
    found: dict[int, tuple[int, int]] = {}
    largest_first = sorted(difference_sets(sas), key=lambda item: -len(item[1]))
    for shared, own in largest_first:
        thetas = [sas.transitions[index] for index in own]
        slots = {t if t.exclusive else t.target for t in thetas}
        if len({t.variable for t in thetas}) == 1 and len(slots) == len(thetas):
            for action, theta in zip(sas.supporters[shared], own):
                found.setdefault(action, (shared, theta))
    return found
