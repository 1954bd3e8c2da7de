"""Seeded tiny shops, projects and travelling machines, each in one of many spellings.

With `edits`, a task gets random changes, after which it only nearly has its structure.
"""

import random
import re
from contextlib import suppress
from fractions import Fraction

from portfolio.timed.arrange import arrange
from portfolio.timed.states import apply, holds
from portfolio.trusted.plans.timed_plan import Occurrence
from portfolio.trusted.plans.validator import InvalidPlan
from tests.support.random_timed import Action, model_of

START, ALL, END = "at start", "over all", "at end"
EPSILON = Fraction(1, 100_000)


def negation(literal):
    return literal[5:-1] if literal.startswith("(not ") else f"(not {literal})"


def _action(name, length):
    return Action(name, None if length is None else f"(= ?duration {length})")


class Shop:
    """Three operations. `modes` has the actions of each."""

    def __init__(self, rng):
        self.rng, self.init, self.goal, self.others = rng, [], [], []
        self.modes = [[_action(f"o{n}", self.length())] for n in range(3)]
        self.done, self.is_once = [], False

    def length(self):
        return self.rng.choice([1, 2, 2, 3, 4, 1.5])

    @property
    def work(self):
        return [action for modes in self.modes for action in modes]

    def some(self):
        return self.rng.sample(self.work, self.rng.randint(len(self.work) - 1, len(self.work)))

    def flag(self, atom):
        """A literal of either sign that holds at first."""
        if self.rng.random() < 0.4:
            return f"(not {atom})"
        if atom not in self.init:
            self.init.append(atom)
        return atom

    def split(self, number, count=2, same=False):
        (first,) = self.modes[number]
        for more in range(1, count):
            other = _action(f"{first.name}-{more}", self.length())
            other.duration = first.duration if same else other.duration
            self.modes[number].append(other)

    def hold(self, action, free):
        action.needs(START, free).does(START, negation(free)).does(END, free)

    # What the operations share.

    def machine(self):
        free = self.flag("(free m0)")
        for action in self.some():
            self.hold(action, free)

    def flexible(self):
        machines = [self.flag("(free m0)"), self.flag("(free m1)")]
        self.split(0)
        for modes in self.modes:
            for action, free in zip(modes, self.rng.sample(machines, 2)):
                self.hold(action, free)

    def pool(self):
        machines = [self.flag("(free m0)"), self.flag("(free m1)")]
        for number in 0, 1:
            self.split(number, same=True)
            for action, free in zip(self.modes[number], machines):
                self.hold(action, free)
        for free in machines:
            self.hold(self.modes[2][0], free)

    def guard(self):
        """Each operation waits until none is running."""
        sign = self.rng.choice([str, negation])
        idle = [sign(f"(in p{number})") for number in range(3)]
        self.init += idle if sign is str else []
        for action, own in zip(self.work, idle):
            self.hold(action.needs(START, *(x for x in idle if x != own)), own)

    def counter(self):
        rng = self.rng
        scale, first = rng.choice([1, 1, 0.25, 10]), rng.choice([0, 0, 2])
        capacity, form = rng.randint(2, 4), rng.randrange(7)
        self.init += [f"(= (x) {(first + capacity * (form < 3)) * scale})", "(= (y) 0)"]
        for number, action in enumerate(self.some()):
            units = rng.randint(1, capacity)
            amount, least, most = units * scale, first * scale, (first + capacity) * scale
            when, test = [
                (START, f"(>= (x) {least + amount})"),
                (START, f"(< {least + amount - scale} (x))"),
                (ALL, f"(>= (x) {least})"),
                (START, f"(<= (+ (x) {amount}) {most})"),
                (START, f"(>= (- {most} (x)) {amount})"),
                (ALL, f"(<= (* 2 (x)) {2 * most})"),
                (ALL, f"(not (> (+ (x) (/ (y) 2)) {most}))"),
            ][form]
            target = f"(y) {2 * amount}" if form == 6 and number % 2 else f"(x) {amount}"
            take, give = ("decrease", "increase") if form < 3 else ("increase", "decrease")
            action.needs(when, test).does(START, f"({take} {target})")
            action.does(END, f"({give} {target})")

    def switch(self):
        """A machine whose being busy is a number."""
        idle, busy = self.rng.sample([0, 1, 5], 2)
        self.init.append(f"(= (x) {idle})")
        for action in self.some():
            action.needs(START, f"(= (x) {idle})").does(START, f"(assign (x) {busy})")
            action.does(END, f"(assign (x) {idle})")

    def stages(self):
        """A job whose operations are ordered by a counter, and another on their machine."""
        rng, free = self.rng, self.flag("(free m0)")
        self.init.append("(= (x) 0)")
        assigns = rng.random() < 0.3
        for number, action in enumerate(self.work):
            self.hold(action, free if number else self.flag("(free m1)"))
            if number < 2:
                action.needs(rng.choice([START, ALL]), f"(= (x) {number})")
                action.does(END, f"(assign (x) {number + 1})" if assigns else "(increase (x) 1)")
        self.goal.append("(>= (x) 2)")

    def tally(self):
        """The last operation waits until a count of the other two has run out."""
        rng, self.is_once = self.rng, True
        self.machine()
        test, first, change = rng.choice(
            [
                ("(<= (x) 0)", 2, "decrease"),
                ("(< 1 (x))", 0, "increase"),
                ("(= (x) 2)", 0, "increase"),
            ]
        )
        self.init.append(f"(= (x) {first})")
        self.work[2].needs(rng.choice([START, ALL]), test)
        for action in self.work[:2]:
            action.does(END, f"({change} (x) 1)")

    def _moves(self, count):
        self.init.append("(in p0)")
        pairs = [(0, 1), (1, 0)] if count == 2 else [(0, 1), (1, 2), (2, 0), (1, 0)]
        for one, other in pairs:
            self.others.append(_action(f"go{one}{other}", self.length()))
            yield self.others[-1], f"(in p{one})", f"(in p{other})"

    def robot(self):
        count = self.rng.randint(2, 3)
        for move, here, there in self._moves(count):
            move.needs(START, here).does(START, negation(here)).does(END, there)
        hand, takes_place = self.flag("(free m0)"), self.rng.random() < 0.4
        for action in self.work:
            place = f"(in p{self.rng.randrange(count)})"
            if takes_place:
                self.hold(action, place)
            else:
                self.hold(action.needs(ALL, place), hand)
        if self.rng.random() < 0.3:
            self.goal.append("(in p0)")

    def setups(self):
        rng, count = self.rng, self.rng.randint(2, 3)
        free, clears = self.flag("(free m0)"), rng.random() < 0.3
        for move, here, there in self._moves(count):
            self.hold(move, free)
            move.does(rng.choice([START, END]), there)
            if clears:
                places = [f"(in p{n})" for n in range(count)]
                move.does(START, *(negation(x) for x in places if x != there))
            else:
                move.needs(START, here).does(rng.choice([START, END]), negation(here))
        for action in self.work:
            self.hold(action, free)
            action.needs(rng.choice([START, ALL]), f"(in p{rng.randrange(count)})")

    # The rest.

    def finish(self):
        for number, modes in enumerate(self.modes):
            self.done.append(negation(self.flag(f"(done j{number})")))
            todo = (self.rng.random() < 0.7 or self.is_once) and self.flag(f"(todo j{number})")
            for action in modes:
                action.does(END, self.done[number])
                if todo:
                    action.needs(START, todo).does(START, negation(todo))
        self.goal += self.done

    def precedence(self):
        rng = self.rng
        before, after = sorted(rng.sample(range(3), 2))
        needed, form = self.done[before], rng.randrange(5)
        if form == 0:  # Something must cool, in either of two ways.
            for name in "cool", "chill":
                wait = _action(name, rng.choice([None, 1, 2])).needs(START, needed)
                self.others.append(wait.does(END, "(done j3)"))
            needed = "(done j3)"
        elif form == 1:
            self.goal.remove(needed)
        for action in self.modes[after]:
            action.needs(rng.choice([START, ALL]), needed)

    def window(self):
        rng = self.rng
        opens = rng.randint(1, 4)
        # No action ends just when it closes, where the model has room and ε has none.
        self.init += [f"(at {opens} (open))", f"(at {opens + rng.randint(4, 9)}.25 (not (open)))"]
        if rng.random() < 0.5:
            self.init.append("(at 15 (open))")
        when = rng.choice([START, ALL, END])
        for action in rng.choice(self.modes):
            action.needs(when, "(open)")

    def edit(self):
        rng, actions = self.rng, self.work + self.others
        words = " ".join([*(action.text() for action in actions), *self.init])
        atoms = sorted(set(re.findall(r"\((?:free|in|done|todo|open)\b[^()]*\)", words)))

        def literal():
            return rng.choice([str, str, negation])(rng.choice(atoms))

        def effect():
            if "(x)" in words and rng.random() < 0.5:
                operator = rng.choice(["increase", "decrease", "assign"])
                return f"({operator} ({rng.choice('xxy')}) {rng.choice([0, 1, 2, 10])})"
            return literal()

        action, moment = rng.choice(actions), rng.choice([START, END])
        effects = [parts for parts in action.effects.values() if parts]
        table = rng.choice([action.conditions, action.effects])
        filled = [parts for parts in table.values() if parts]
        match rng.randrange(11):
            case 0 | 1 if filled:
                parts = rng.choice(filled)
                part = parts.pop(rng.randrange(len(parts)))
                if rng.random() < 0.5:
                    rng.choice(list(table.values())).append(part)
            case 2 if effects:
                parts = rng.choice(effects)
                if isinstance(parts[index := rng.randrange(len(parts))], str):
                    parts[index] = literal(), parts[index]
            case 3:
                self.init.append(rng.choice(atoms))
            case 4:
                self.init.append(f"(at {rng.randint(0, 3)}.{len(self.init)}5 {literal()})")
            case 5 | 6:
                extra = _action(f"extra{len(actions)}", rng.choice([None, 0, 1, 5]))
                self.others.append(extra.does(moment, effect()))
                if rng.random() < 0.6:
                    when, spent = rng.choice([START, END, ALL]), literal()
                    extra.needs(when, spent).does(rng.choice([START, END]), negation(spent))
            case 7 if action.duration:
                lower = rng.choice(["(>= ?duration 1)", ""])
                action.duration = rng.choice([f"(and {lower} (<= ?duration 5))", "(= ?duration 0)"])
            case 8:
                either = f"(or {literal()} {literal()})"
                action.needs(rng.choice([START, ALL, END]), rng.choice([literal(), either]))
            case 9:
                action.does(moment, rng.choice(self.done))
            case _:
                action.does(moment, effect())

    def texts(self):
        actions = "".join(action.text() for action in self.work + self.others)
        return (
            "(define (domain d) (:requirements :adl :durative-actions :fluents"
            " :duration-inequalities :timed-initial-literals)"
            " (:constants m0 m1 j0 j1 j2 j3 p0 p1 p2) (:functions (x) (y))"
            f" (:predicates (free ?m) (in ?p) (done ?j) (todo ?j) (open))\n{actions})",
            f"(define (problem p) (:domain d) (:init {' '.join(self.init)})"
            f" (:goal (and {' '.join(self.goal)})) (:metric minimize (total-time)))",
        )


KINDS = (
    "machine",
    "flexible",
    "pool",
    "guard",
    "counter",
    "switch",
    "stages",
    "tally",
    "robot",
    "setups",
)


def shop_texts(kind, seed, edits=0):
    shop = Shop(random.Random(f"{kind} {seed}"))
    getattr(shop, kind)()
    shop.finish()
    if shop.rng.random() < 0.6:
        shop.precedence()
    if shop.rng.random() < 0.3:
        shop.window()
    for _ in range(edits):
        shop.edit()
    return shop.texts()


def shop_model(kind, seed, edits=0):
    return model_of(*shop_texts(kind, seed, edits))


def random_plans(model, task, seed, walks):
    """Valid plans from random walks, in which actions may overlap themselves. Each is as tight as
    its order allows, so independent events are simultaneous."""
    rng = random.Random(seed)
    for _ in range(walks):
        if events := _walk(task, rng):
            with suppress(InvalidPlan):
                yield arrange(model, [[event] for event in events], EPSILON)


def _walk(task, rng):
    atoms, values, fixed = task.init, task.values, 0
    running, events = [], []
    while running or not holds(task.goal, atoms, values):
        options = [(x.end, Occurrence(x.name, True, None, copy), None) for x, copy in running]
        if len(running) < 3:
            for x in task.activities:
                options.append((x.start, Occurrence(x.name, copy=len(events)), x))
        options += [(event, Occurrence(""), None) for _, event in task.fixed[fixed : fixed + 1]]
        rng.shuffle(options)
        for event, occurrence, activity in options:
            rest = [(x, copy) for x, copy in running if (x.name, True, None, copy) != occurrence]
            if activity and activity.end:
                rest.append((activity, occurrence.copy))
            after = apply(event, atoms, values, 1)
            if after and all(holds(x.invariant, after.atoms, after.values, 1) for x, _ in rest):
                break
        else:
            return None
        if len(events) == 40:
            return None
        (atoms, values, _), running = after, rest
        fixed += not occurrence.action
        events.append(occurrence)
    return events
