"""A brute force for tiny timed tasks, straight from the rule. It uses only the reader's `Model`.

    answer = shortest(model)
    answer.duration      # the least duration, or None if no plan was found
    answer.happenings    # a plan of that duration, as `arrange` takes it
    answer.exhaustive    # if so, no plan is shorter, and None means that there is no plan

Without `exhaustive`, a duration is still that of a valid plan. That happens when the search runs
out of nodes, or an action reads a duration that it may choose: only some choices are tried.

With `copies`, each durative action may run so many times at once.

    is_valid(model, entries)   # whether a timed plan follows the rule with just these numbers
    wander(model, rng, walks)  # random sequences of happenings

The search tries every set of events as the next happening. It keeps the times that a sequence of
happenings allows as a *zone*: for each two of its points, the least time from one to the other.
The points are time 0, the latest happening, and the starts of the running actions. A least time
is a pair: a number, and whether the time must be more than that. Derived predicates are not known.
"""

import heapq
import math
import operator
from collections import Counter, defaultdict
from fractions import Fraction
from itertools import count, product
from typing import NamedTuple

from portfolio.trusted.plans.timed_plan import Occurrence
from portfolio.trusted.read.model import DURATION, REMEMBERED, Fluent, Junction, Literal, Operation

TESTS = {"<": "lt", "<=": "le", "=": "eq", "!=": "ne", ">=": "ge", ">": "gt"}
SYMBOLS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": Fraction}
UPDATES = {"increase": "+", "decrease": "-", "scale-up": "*", "scale-down": "/"}
ZERO, FREE = (0, False), (-math.inf, False)
COPY = "the number of the copy"
TICKS = 300  # to a unit of time. Only for speed: most times become integers.


class Answer(NamedTuple):
    duration: object
    happenings: list | None
    exhaustive: bool


class NoValue(Exception):
    pass


def value(term, values):
    if isinstance(term, Fluent):
        if values.get(term) is None:
            raise NoValue
        return values[term]
    if not isinstance(term, Operation):
        return term
    result, *rest = (value(operand, values) for operand in term.operands)
    if not rest and term.operator == "-":
        return -result
    for operand in rest:
        if term.operator == "/" and operand == 0:
            raise NoValue
        result = SYMBOLS[term.operator](result, operand)
    return result


def holds(formula, atoms, values):
    if isinstance(formula, bool):
        return formula
    kind, *parts = formula
    if kind == "atom":
        return (parts[0] in atoms) == parts[1]
    if kind in TESTS:
        try:
            return getattr(operator, TESTS[kind])(*(value(side, values) for side in parts))
        except NoValue:
            return False
    return (all if kind == "and" else any)(holds(part, atoms, values) for part in parts)


def mentioned(item):
    """The variables in a ground formula or term."""
    if isinstance(item, Fluent):
        return {("fluent", item)}
    if isinstance(item, Operation):
        return set().union(*map(mentioned, item.operands))
    if not isinstance(item, tuple):
        return set()
    return {item[:2]} if item[0] == "atom" else set().union(*map(mentioned, item[1:]))


class Event(NamedTuple):
    condition: object
    effects: list  # a condition, an atom, and whether it is added
    updates: list  # a condition, an operator, a fluent and an amount
    reads: set


class Action(NamedTuple):
    start: Event
    end: Event | None = None
    invariant: object = True
    limits: tuple = ()
    reads_duration: bool = False
    whole: Event | None = None  # all of it, for when it lasts 0


class Task:
    """The model, ground. The further copies of "(a)" are called "(a)1", "(a)2" and so on."""

    def __init__(self, model, copies=1):
        assert not model.rules
        self.model = model
        self.changing = {e.literal.predicate for event in model.events for e in event.effects}
        self.goal = self.formula(model.goal, {})
        self.fixed = [(time, self.event(schema, {})) for time, schema in model.fixed]
        self.actions = {}
        for schema in model.schemas:
            for binding in self.bindings(schema.parameters, {}):
                self.actions[name_of(schema, binding)] = Action(self.event(schema, binding))
        for durative, copy in product(model.duratives, range(copies)):
            start, invariant, end, limits = durative
            for binding in self.bindings(start.parameters, {}):
                name = f"{name_of(start, binding)}{copy or ''}"
                binding[COPY] = copy
                terms = tuple((relation, self.term(x, binding)) for relation, x in limits)
                first, last, whole = (
                    self.event(x, binding) for x in (start, end, durative.at_once())
                )
                for event in first, whole:
                    event.reads.update(*(mentioned(term) for _, term in terms))
                kept = self.formula(invariant, binding)
                reads = ("fluent", DURATION) in first.reads | last.reads | mentioned(kept)
                self.actions[name] = Action(
                    first, last, kept, terms, reads, None if copy else whole
                )

    def bindings(self, parameters, outer):
        for objects in product(*(self.model.types[kind] for _, kind in parameters)):
            yield outer | {name: item for (name, _), item in zip(parameters, objects)}

    def term(self, term, binding):
        if isinstance(term, Fluent):
            return Fluent(*ground(*term, binding))
        if isinstance(term, Operation):
            return Operation(term.operator, tuple(self.term(x, binding) for x in term.operands))
        return term

    def formula(self, formula, binding):
        if isinstance(formula, Literal):
            name, terms = atom = ground(*formula[:2], binding)
            if name in self.model.comparisons:
                variables, relation, *sides = self.model.comparisons[name]
                return relation, *(self.term(x, dict(zip(variables, terms))) for x in sides)
            if name in self.changing:
                return "atom", atom, formula.positive
            true = terms[0] == terms[1] if name == "=" else atom in self.model.init
            return true == formula.positive
        if isinstance(formula, Junction):
            parts = [self.formula(part, binding) for part in formula.parts]
        else:
            inner = self.bindings(formula.parameters, binding)
            parts = [self.formula(formula.body, each) for each in inner]
        neutral = formula[0]
        if any(part is (not neutral) for part in parts):
            return not neutral
        parts = [part for part in parts if part is not neutral]
        return ("and" if neutral else "or", *parts) if parts else neutral

    def event(self, schema, binding):
        def cases(effects):
            for effect in effects:
                for inner in self.bindings(effect.parameters, binding):
                    if (when := self.formula(effect.condition, inner)) is not False:
                        yield when, effect, inner

        condition = self.formula(schema.precondition, binding)
        effects = [
            (when, ground(*effect.literal[:2], inner), effect.literal.positive)
            for when, effect, inner in cases(schema.effects)
        ]
        updates = [
            (when, u.operator, self.term(u.target, inner), self.term(u.amount, inner))
            for when, u, inner in cases(schema.updates)
        ]
        read = [condition, *(x[0] for x in effects + updates), *(x[3] for x in updates)]
        return Event(condition, effects, updates, set().union(*map(mentioned, read)))


def ground(head, terms, binding):
    """Each copy of an action remembers its own start."""
    if head.endswith(REMEMBERED):
        terms = *terms, COPY
    return head, tuple(binding.get(term, term) for term in terms)


def name_of(schema, binding):
    return f"({' '.join([schema.name, *binding.values()])})"


class Move(NamedTuple):
    """An event that can happen in some state, with what it does there."""

    occurrence: Occurrence
    limits: tuple  # of a start: the least duration, the greatest, and `?duration`
    adds: set
    deletes: set
    updates: list
    uses: set  # pairs of a variable and a way


def move(event, occurrence, limits, atoms, values):
    if limits and limits[2] is not None:
        values = values | {DURATION: limits[2]}
    try:
        if not holds(event.condition, atoms, values):
            return None
        fired = [(atom, add) for when, atom, add in event.effects if holds(when, atoms, values)]
        updates = [
            (how, target, value(amount, values))
            for when, how, target, amount in event.updates
            if holds(when, atoms, values)
        ]
        updated(values, updates)
    except NoValue:
        return None
    uses = {(variable, "reads") for variable in event.reads}
    uses |= {(("atom", atom), "adds" if add else "deletes") for atom, add in fired}
    for how, target, _ in updates:
        additive = how in ("increase", "decrease")
        if not additive and sum(other == target for _, other, _ in updates) > 1:
            return None
        uses.add((("fluent", target), "shifts" if additive else "sets"))
    adds, deletes = ({atom for atom, add in fired if add == wanted} for wanted in (True, False))
    return Move(occurrence, limits, adds, deletes, updates, uses)


def updated(values, updates):
    values = dict(values)
    for how, target, amount in updates:
        term = amount if how == "assign" else Operation(UPDATES[how], (target, amount))
        values[target] = value(term, values)
    return values


def interfere(one, other, but=REMEMBERED):
    return one.occurrence[:2] == other.occurrence[:2] or any(
        x == y and (way != its_way or way == "sets") and not x[1][0].endswith(but)
        for x, way in one.uses
        for y, its_way in other.uses
    )


def limits_of(action, values):
    """The least duration and the greatest. The least is the greater if there is none."""
    try:
        limits = [(relation, value(term, values)) for relation, term in action.limits]
    except NoValue:
        return 1, 0
    least = max([0] + [limit for relation, limit in limits if relation != "<="])
    most = min([math.inf] + [limit for relation, limit in limits if relation != ">="])
    return (least, most) if most > 0 else (1, 0)


def instant_move(name, action, atoms, values):
    """Of a durative action whose limits allow 0 and nothing above."""
    try:
        limits = [(relation, value(term, values)) for relation, term in action.limits]
    except NoValue:
        return None
    least = max([0] + [limit for relation, limit in limits if relation != "<="])
    most = min([math.inf] + [limit for relation, limit in limits if relation != ">="])
    if not action.whole or least or most:
        return None
    values = values | {DURATION: 0}
    start = move(action.start, Occurrence(name), (), atoms, values)
    end = move(action.end, Occurrence(name, True), (), atoms, values)
    if not start or not end or interfere(start, end, but=()):
        return None
    return move(action.whole, Occurrence(name, False, 0), (), atoms, values)


class State(NamedTuple):
    atoms: frozenset
    values: frozenset
    running: tuple  # names in order, each with its limits
    fixed: int  # how many of the fixed events have happened


def initial(task):
    return State(task.model.init, frozenset(task.model.values.items()), (), 0)


def successor(task, state, moves):
    """None if a copy of an action would start while it runs, or an invariant break."""
    running = dict(state.running)
    for one in sorted(moves, key=lambda one: not one.occurrence.ends):
        if one.occurrence.ends:
            del running[one.occurrence.action]
        elif one.limits:
            if one.occurrence.action in running:
                return None
            running[one.occurrence.action] = one.limits
    atoms = state.atoms.difference(*(x.deletes for x in moves)).union(*(x.adds for x in moves))
    values = updated(state.values, [update for one in moves for update in one.updates])
    for name, limits in running.items():
        if not holds(task.actions[name].invariant, atoms, values | {DURATION: limits[2]}):
            return None
    fixed = state.fixed + any(not one.occurrence.action for one in moves)
    return State(atoms, frozenset(values.items()), tuple(sorted(running.items())), fixed)


def fixed_move(task, state):
    return move(task.fixed[state.fixed][1], Occurrence(""), (), state.atoms, dict(state.values))


def is_goal(task, state):
    """Whether the plan may stop here, and leave the rest to the fixed events."""
    if state.running:
        return False
    while state.fixed < len(task.fixed):
        state = successor(task, state, [fixed_move(task, state)])
    return holds(task.goal, state.atoms, dict(state.values))


def is_valid(model, entries):
    task = Task(model, max(Counter(entry.action for entry in entries).values(), default=1))
    at = defaultdict(list, {time: [Occurrence("")] for time, _ in model.fixed})
    copies = defaultdict(count)
    for start, name, duration in entries:
        if start < 0 or (task.actions[name].end and duration < 0):
            return False
        if task.actions[name].end and duration:
            name += f"{next(copies[name]) or ''}"
            at[start + duration].append(Occurrence(name, True, duration))
        at[start].append(Occurrence(name, False, duration))
    state = initial(task)
    for time in sorted(at):
        moves = [stated_move(task, state, occurrence) for occurrence in at[time]]
        if None in moves or any(interfere(x, y) for i, x in enumerate(moves) for y in moves[:i]):
            return False
        if (state := successor(task, state, moves)) is None:
            return False
    return is_goal(task, state)


def stated_move(task, state, occurrence):
    name, ends, duration, _ = occurrence
    if not name:
        return fixed_move(task, state)
    action, values = task.actions[name], dict(state.values)
    if action.end and not duration:
        return instant_move(name, action, state.atoms, values)
    if action.end and not ends:
        least, most = limits_of(action, values)
        if not least <= duration <= most:
            return None
    limits = (duration,) * 3 if action.end else ()
    return move(action.end if ends else action.start, occurrence, limits, state.atoms, values)


def numbered(occurrence):
    """With the number of its copy apart from its name."""
    name = occurrence.action.rstrip("0123456789")
    return occurrence._replace(action=name, copy=int(occurrence.action[len(name) :] or 0))


def ticks(time):
    time *= TICKS
    return time if time == math.inf or time.denominator > 1 else int(time)


def plus(one, other):
    return one[0] + other[0], one[1] or other[1]


class Search:
    def __init__(self, model, copies=1):
        self.task = Task(model, copies)
        self.exhaustive = True
        self.known = {}

    def moves(self, state):
        atoms, values = state.atoms, dict(state.values)
        if state.fixed < len(self.task.fixed):
            yield fixed_move(self.task, state)
        for name, limits in state.running:
            yield move(self.task.actions[name].end, Occurrence(name, True), limits, atoms, values)
        for name, action in self.task.actions.items():
            for limits in self.choices(action, values) if action.end else [()]:
                start = Occurrence(name, False, limits[2] if limits else None)
                yield move(action.start, start, limits, atoms, values)
            yield instant_move(name, action, atoms, values)

    def choices(self, action, values):
        least, most = limits_of(action, values)
        if least > most:
            return []
        if not action.reads_duration:
            return [(least, most, None)]
        self.exhaustive &= least == most
        some = {least, least + 1, most} - {0, math.inf}
        return [(duration,) * 3 for duration in sorted(some) if duration <= most]

    def happenings(self, state):
        """Each with the state after it, and the limits on its time that `later` takes."""
        if state not in self.known:
            sets = [[]]
            for new in filter(None, self.moves(state)):
                sets += [[*old, new] for old in sets if not any(interfere(new, x) for x in old)]
            self.known[state] = [
                (
                    [numbered(one.occurrence) for one in moves],
                    after,
                    *self.timing(state, moves, after),
                )
                for moves in sets[1:]
                if (after := successor(self.task, state, moves))
            ]
        return self.known[state]

    def timing(self, state, moves, after):
        """The least times from the zone's points to the happening and back, and the new points."""
        ended = {one.occurrence.action for one in moves if one.occurrence.ends}
        since, until = [(0, ZERO), (1, (0, True))], []
        if state.fixed < len(self.task.fixed):
            time, now = ticks(self.task.fixed[state.fixed][0]), after.fixed > state.fixed
            since += [(0, (time, False))] * now
            until.append((0, (-time, not now)))
        kept = {}
        for point, (name, (least, most, _)) in enumerate(state.running, 2):
            until.append((point, (-ticks(most), name not in ended)))
            if name in ended:
                since.append((point, (ticks(least), False)))
            else:
                kept[name] = point
        return since, until, [0, -1, *(kept.get(name, -1) for name, _ in after.running)]

    def later(self, zone, since, until, points, after):
        """The zone after a happening, or None. The point -1 is the happening."""
        into = [max([plus(row[k], gap) for k, gap in since]) for row in zone]
        if any(plus(into[k], gap) > ZERO for k, gap in until):
            return None
        span = range(len(zone))
        out = [max([plus(gap, zone[k][j]) for k, gap in until], default=FREE) for j in span]
        full = [[max(zone[i][j], plus(into[i], out[j])) for j in span] + [into[i]] for i in span]
        full.append([*out, ZERO])
        new = [[full[i][j] for j in points] for i in points]
        # It is never of use that the latest happening was late, nor, once nothing more is fixed,
        # that all was. Without these limits, more zones lie within others.
        new[1] = [FREE, ZERO] + [FREE] * (len(points) - 2)
        if after.fixed == len(self.task.fixed):
            for row in new[1:]:
                row[0] = FREE
        return new

    def run(self, nodes):
        state, tie = initial(self.task), count()
        if is_goal(self.task, state):
            return Answer(0, [], True)
        todo = [(0, next(tie), state, [[ZERO, FREE], [FREE, ZERO]], [])]
        seen, best = defaultdict(list), Answer(None, None, True)
        while todo and (best.duration is None or todo[0][0] < ticks(best.duration)):
            _, _, state, zone, path = heapq.heappop(todo)
            flat = [gap for row in zone for gap in row]
            if any(all(map(operator.le, old, flat)) for old in seen[state]):
                continue
            if (nodes := nodes - 1) < 0:
                return best._replace(exhaustive=False)
            seen[state].append(flat)
            for happening, after, *timing in self.happenings(state):
                if (new := self.later(zone, *timing, after)) is None:
                    continue
                time = new[0][1][0]
                if best.duration is None or time < ticks(best.duration):
                    if any(x.action for x in happening) and is_goal(self.task, after):
                        best = Answer(Fraction(time, TICKS), [*path, happening], True)
                    heapq.heappush(todo, (time, next(tie), after, new, [*path, happening]))
        return best._replace(exhaustive=self.exhaustive)


def shortest(model, nodes=500, copies=1):
    return Search(model, copies).run(nodes)


def wander(model, rng, walks, copies=1):
    """Random sequences of happenings that leave no action running, whatever the goal. Each comes
    with the least time of its last happening, or None if no times fit it."""
    search = Search(model, copies)
    for _ in range(walks):
        state, zone, path = initial(search.task), [[ZERO, FREE], [FREE, ZERO]], []
        length = rng.randint(4, 10)
        while len(path) < 20 and (state.running or len(path) < length):
            options = [
                (x, zone and search.later(zone, *x[2:], x[1])) for x in search.happenings(state)
            ]
            if not options:
                break
            if rng.random() < 0.9:
                options = [option for option in options if option[1]] or options
            (happening, state, *_), zone = rng.choice(options)
            path.append(happening)
        if path and not state.running:
            yield path, zone and Fraction(zone[0][1][0], TICKS)
