"""Find symmetries that exchange objects in pairs.

The static facts and the goal suggest the exchanges, and the ground task decides. A symmetry need
not keep the initial state: states that it maps to each other are equally far from the goal.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from portfolio.trusted.bits import mask, members
from portfolio.trusted.literals import (
    FALSE,
    TRUE,
    is_positive,
    literal_of,
    literals_of,
    node_of,
    positive,
)
from portfolio.trusted.read.model import Model
from portfolio.trusted.task import Action, Effect, Task

Fact = tuple[str, tuple[str, ...]]
Exchange = dict[str, str]
_MOST_TRIES = 60  # to complete one exchange
_PATIENCE = 30_000  # images of facts without a symmetry, after which a class of objects is left
_MOST_WORK = 150_000  # images of actions, in all


class Symmetry(NamedTuple):
    pairs: list[tuple[int, int]]  # of atoms, in rising order
    actions: dict[int, int]  # the images of those that move


def find_symmetries(model: Model, task: Task, mutexes: list[int]) -> list[Symmetry]:
    """Each maps the task's actions, goal and mutexes to themselves."""
    objects = _Objects(model, task)
    ground: _Ground | None = None
    found: dict[tuple[tuple[int, int], ...], Symmetry] = {}
    for alike in objects.classes():
        # Linking each object to the last one of its sort lets the search sort them.
        lasts: list[str] = []
        objects.work = 0
        for name in alike:
            if objects.work > _PATIENCE:
                break
            for last in lasts[:-9:-1]:
                pairs = objects.exchange(last, name)
                if not pairs:
                    continue
                ground = ground or _Ground(task, mutexes)
                if symmetry := found.get(tuple(pairs)) or ground.confirm(pairs):
                    found[tuple(pairs)] = symmetry
                    lasts.remove(last)
                    objects.work = 0
                    break
            lasts.append(name)
    return list(found.values())


def _fact(name: str) -> Fact:
    head, *terms = name.strip("()").split() or [""]
    return head, tuple(terms)


def _image(fact: Fact, exchange: Exchange) -> Fact:
    return fact[0], tuple(map(exchange.get, fact[1], fact[1]))


class _Objects:
    def __init__(self, model: Model, task: Task) -> None:
        self._atoms = {_fact(name): atom for atom, name in enumerate(task.atoms)}
        changing = {effect.literal.predicate for s in model.schemas for effect in s.effects}
        self._fixed: set[Fact] = {fact for fact in model.init if fact[0] not in changing}
        for literal in task.goal:
            if 0 <= literal < len(task.literals):
                head, terms = _fact(task.atoms[node_of(literal)])
                self._fixed.add((f"goal {is_positive(literal)} {head}", terms))
        self._facts, self._mentions = self._index(sorted(self._fixed)), self._index(self._atoms)
        roles: dict[str, Counter[tuple[str, int]]] = defaultdict(Counter)
        for head, terms in (*self._fixed, *self._atoms):
            for place, name in enumerate(terms):
                roles[name][head, place] += 1
        colours: dict[object, int] = {}
        self._colour = {
            name: colours.setdefault(frozenset(own.items()), len(colours))
            for name, own in roles.items()
        }
        self._tries = self.work = 0

    @staticmethod
    def _index(facts: Iterable[Fact]) -> dict[str, list[Fact]]:
        index = defaultdict(list)
        for fact in facts:
            for name in set(fact[1]):
                index[name].append(fact)
        return index

    def classes(self) -> list[list[str]]:
        """Objects that play the same roles equally often, in the order of their first atoms."""
        classes = defaultdict(list)
        for name in sorted(self._mentions, key=lambda x: (self._atoms[self._mentions[x][0]], x)):
            classes[self._colour[name]].append(name)
        return list(classes.values())

    def exchange(self, one: str, other: str) -> list[tuple[int, int]]:
        """The atoms that change places with these two objects, and with any that must follow."""
        self._tries = 0
        for exchange in islice(self._completions({one: other, other: one}), 1):
            moved = {fact for name in exchange for fact in self._mentions.get(name, ())}
            pairs = [(self._atoms[x], self._atoms.get(_image(x, exchange), -1)) for x in moved]
            if all(image >= 0 for _, image in pairs):
                return sorted(pair for pair in pairs if pair[0] < pair[1])
        return []

    def _completions(self, exchange: Exchange) -> Iterator[Exchange]:
        self._tries += 1
        self.work += sum(len(self._facts[name]) for name in exchange)
        facts = (fact for name in exchange for fact in self._facts[name])
        broken = next((x for x in facts if _image(x, exchange) not in self._fixed), None)
        if broken is None:
            yield exchange
            return
        anchor = next(exchange[name] for name in broken[1] if name in exchange)
        for head, terms in self._facts[anchor]:
            if head != broken[0] or self._tries > _MOST_TRIES:
                continue
            larger = dict(exchange)
            if all(
                self._colour[x] == self._colour[y]
                and larger.setdefault(x, y) == y
                and larger.setdefault(y, x) == x
                for x, y in zip(broken[1], terms)
            ):
                yield from self._completions(larger)


class _Ground:
    def __init__(self, task: Task, mutexes: list[int]) -> None:
        self._task, self._mutexes = task, mutexes
        self._gates: dict[frozenset[int], int] = {}
        self._same = self._with_gates({})
        self._actions = {_shape(a, self._same): number for number, a in enumerate(task.actions)}
        self._users: dict[int, list[int]] = defaultdict(list)
        for number, a in enumerate(task.actions):
            nodes = {*map(node_of, (*a.pre, a.condition, *a.guards)), *a.add, *a.delete, *a.lock}
            for e in a.effects:
                nodes.update(map(node_of, (e.when, *e.breaks)), e.add, e.delete, e.lock)
            for node in nodes:
                self._users[node].append(number)
        self._work = 0

    def _with_gates(self, atoms: dict[int, int]) -> list[int]:
        """The image of each literal, constants too. Gates with equal inputs count as one."""
        count = len(self._task.atoms)
        image = [literal_of(atoms.get(x, x), sign) for x in range(count) for sign in (True, False)]
        for inputs in self._task.gates:
            key = frozenset(image[x] if x >= 0 else x for x in inputs)
            node = self._gates.setdefault(key, count + len(self._gates))
            image += literals_of([node], [node])
        return [*image, TRUE, FALSE]

    def confirm(self, pairs: list[tuple[int, int]]) -> Symmetry | None:
        task = self._task
        if self._work > _MOST_WORK:
            return None
        self._work += len(task.gates) + len(task.atoms) // 8
        atoms = dict(pairs) | {other: one for one, other in pairs}
        image, same = self._with_gates(atoms), self._same
        if {image[x] for x in task.goal} != {same[x] for x in task.goal}:
            return None
        nodes = range(len(task.atoms) + len(task.gates))
        moved = [node for node in nodes if image[positive(node)] != same[positive(node)]]
        actions = {}
        for number in {number for node in moved for number in self._users[node]}:
            self._work += 1 + len(task.actions[number].effects)
            actions[number] = self._actions.get(_shape(task.actions[number], image), -1)
            if actions[number] < 0:
                return None
        literals = literals_of(atoms, atoms)
        inside = mask(literals)
        for literal in literals:
            own = self._mutexes[literal]
            mapped = own & ~inside | mask([image[x] for x in members(own & inside)])
            if mapped != self._mutexes[image[literal]]:
                return None
        return Symmetry(pairs, actions)


def _shape(action: Action, image: list[int]) -> object:
    def of(when: int, needs: Iterable[int], part: Action | Effect, more: Iterable[int]) -> object:
        """Literals are told apart by their roles, in the two lowest bits."""
        roles = [4 * image[x] for x in needs]
        roles += [4 * image[2 * x] + 1 for x in part.add]
        roles += [4 * image[2 * x + 1] + 1 for x in part.delete]
        if part.lock or more:
            roles += [4 * image[2 * x] + 2 for x in part.lock] + [4 * image[x] + 3 for x in more]
        return image[when], frozenset(roles)

    effects = action.effects and frozenset(of(e.when, (), e, e.breaks) for e in action.effects)
    return of(action.condition, action.pre, action, action.guards), effects
