"""The order in which derived predicates are evaluated."""

from collections.abc import Iterator, Sequence

from portfolio.trusted.read.model import Formula, Junction, Literal, Rule


class NotStratified(Exception):
    """`rules[rule]` negates `predicate`, which depends on that rule's head."""

    def __init__(self, rule: int, predicate: str) -> None:
        self.rule, self.predicate = rule, predicate


def strata(rules: Sequence[Rule]) -> dict[str, int]:
    """Number the derived predicates: a rule uses none above its head, and negates only lower ones.

    The numbers are those of the strongly connected components, by Kosaraju's algorithm.
    """
    uses: dict[str, list[str]] = {rule.predicate: [] for rule in rules}
    users: dict[str, list[str]] = {name: [] for name in uses}
    negations = []
    for index, rule in enumerate(rules):
        for name, _, positive in literals(rule.body):
            if name in uses:
                uses[rule.predicate].append(name)
                users[name].append(rule.predicate)
                if not positive:
                    negations.append((index, name))
    seen: set[str] = set()
    finished = [name for start in uses for name in _post_order(start, users, seen)]
    seen.clear()
    stratum = {
        name: number
        for number, start in enumerate(reversed(finished))
        for name in _post_order(start, uses, seen)
    }
    for index, name in negations:
        if stratum[name] == stratum[rules[index].predicate]:
            raise NotStratified(index, name)
    return stratum


def literals(formula: Formula) -> Iterator[Literal]:
    todo = [formula]
    while todo:
        formula = todo.pop()
        if isinstance(formula, Literal):
            yield formula
        else:
            todo += formula.parts if isinstance(formula, Junction) else [formula.body]


def _post_order(start: str, edges: dict[str, list[str]], seen: set[str]) -> Iterator[str]:
    todo = [(start, False)]
    while todo:
        name, done = todo.pop()
        if done:
            yield name
        elif name not in seen:
            seen.add(name)
            todo.append((name, True))
            todo += [(other, False) for other in edges[name]]
