"""Seeded tiny problems of unified-planning, and a brute force through that library's validators."""

import random
from fractions import Fraction
from itertools import combinations_with_replacement, product

from unified_planning import shortcuts as up
from unified_planning.engines.plan_validator import (
    SequentialPlanValidator,
    TimeTriggeredPlanValidator,
)
from unified_planning.exceptions import UPConflictingEffectsException, UPException
from unified_planning.plans import ActionInstance, SequentialPlan, TimeTriggeredPlan

THING = up.UserType("thing")
START, END = up.StartTiming(), up.EndTiming()
KINDS = (
    up.ClosedTimeInterval,
    up.OpenTimeInterval,
    up.LeftOpenTimeInterval,
    up.RightOpenTimeInterval,
)


class Builder:
    """Each action reaches one of the goals. Noise on the other fluents ties them together."""

    def __init__(self, seed, timed):
        self.rng = rng = random.Random(seed)
        self.problem = problem = up.Problem(f"random-{seed}")
        self.things = [up.Object(name, THING) for name in "ab"]
        problem.add_objects(self.things)
        self.flags = [self.fluent(name, None, rng.random() < 0.6)() for name in "pq"]
        self.numbers, self.held = [], None
        if rng.random() < (0.35 if timed else 0.8):
            kind = up.IntType(0, 3) if rng.random() < 0.2 else up.RealType()
            self.numbers.append(self.fluent("x", kind, rng.randint(0, 2))())
            self.numbers.append(self.fluent("y", up.RealType(), rng.choice([0, 1, 1, None]))())
        if rng.random() < 0.3:
            self.held = self.fluent("held", None, rng.random() < 0.5, thing=THING)
        for number in range(2 if timed else 3):
            goal = self.fluent(f"goal{number}", None, False)()
            problem.add_action(self.action(f"do{number}", goal, timed and rng.random() < 0.85))
            if rng.random() < 0.85:
                problem.add_goal(goal)
        if rng.random() < 0.4:
            problem.add_goal(self.condition([]))
        for time in rng.sample(range(4), rng.choice([0, 0, 1, 2]) if timed else 0):
            timing = up.GlobalStartTiming(time)
            problem.add_timed_effect(timing, rng.choice(self.flags), rng.random() < 0.5)
        if timed and not any(isinstance(x, up.DurativeAction) for x in problem.actions):
            problem.add_timed_effect(up.GlobalStartTiming(4), self.flags[0], True)
        problem.self_overlapping = timed and rng.random() < 0.2
        metric = up.MinimizeMakespan() if timed else up.MinimizeSequentialPlanLength()
        problem.add_quality_metric(metric)

    def fluent(self, name, kind, value, **signature):
        fluent = up.Fluent(name, kind, **signature)
        return self.problem.add_fluent(fluent, default_initial_value=value)

    def flag(self, terms):
        if self.held and self.rng.random() < 0.5:
            return self.held(self.rng.choice([*self.things, *terms]))
        return self.rng.choice(self.flags)

    def amount(self):
        return self.rng.choice([1, 1, 1, 2, self.numbers[1]])

    def condition(self, terms):
        rng, dice = self.rng, self.rng.random()
        if dice < 0.15:
            return rng.choice([up.Or, up.Implies, up.Iff])(*(self.condition(terms) for _ in "ab"))
        if dice < 0.4 and self.numbers:
            return rng.choice([up.LE, up.GE, up.Equals])(rng.choice(self.numbers), self.amount())
        if dice < 0.5 and self.held:
            each = up.Variable("each", THING)
            return rng.choice([up.Exists, up.Forall])(self.held(each), each)
        return self.flag(terms) if rng.random() < 0.7 else up.Not(self.flag(terms))

    def effect(self, action, terms, *timing):
        rng, forall = self.rng, []
        when = self.condition(terms) if rng.random() < 0.3 else True
        if self.held and rng.random() < 0.2:
            forall = [up.Variable("any", THING)]
            when = self.held(forall[0])
        add, target = action.add_effect, self.flag([*terms, *forall])
        value = self.flag(terms) if rng.random() < 0.1 else rng.random() < 0.5
        if self.numbers and rng.random() < 0.6:
            add = rng.choice([add, add, action.add_increase_effect, action.add_decrease_effect])
            target = self.numbers[rng.random() < 0.2]
            value = rng.randint(1, 2) if target.type.is_int_type() else self.amount()
        try:
            add(*timing, target, value, when, forall)
        except UPConflictingEffectsException:
            return

    def action(self, name, goal, durative):
        rng = self.rng
        signature = {"it": THING} if self.held and rng.random() < 0.3 else {}
        action = (up.DurativeAction if durative else up.InstantaneousAction)(name, **signature)
        terms = action.parameters
        if not durative:
            for _ in range(rng.randint(0, 2)):
                action.add_precondition(self.condition(terms))
            action.add_effect(goal, True)
            for _ in range(rng.randint(0, 4)):
                self.effect(action, terms)
            return action
        length = rng.choice([1, 1, 1, 2, 2, 2, 2, 0])
        action.set_fixed_duration(length)
        if rng.random() < 0.2:
            kinds = up.ClosedDurationInterval, up.LeftOpenDurationInterval
            action.set_duration_constraint(rng.choice(kinds)(up.Int(length), up.Int(length + 1)))
        for _ in range(rng.randint(0, 2)):
            ends = rng.choice([(START, END), (START, END), (START, START), (END, END)])
            action.add_condition(rng.choice([KINDS[0], *KINDS])(*ends), self.condition(terms))
        action.add_effect(rng.choice([START, END, END]), goal, True)
        for _ in range(rng.randint(0, 3)):
            self.effect(action, terms, rng.choice([START, END]))
        return action


def random_problem(seed, timed):
    return Builder(seed, timed).problem


def tight_problem(seed):
    """Two actions that run once, on two flags. Their events often have to coincide."""
    rng, problem = random.Random(seed), up.Problem(f"tight-{seed}")
    flags = [problem.add_fluent(name, default_initial_value=True)() for name in "pq"]
    for number in range(2):
        action = up.DurativeAction(f"do{number}")
        action.set_fixed_duration(rng.choice([1, 1, 2]))
        goal, used = (
            problem.add_fluent(f"{name}{number}", default_initial_value=False)()
            for name in ("goal", "used")
        )
        action.add_condition(START, up.Not(used))
        action.add_effect(START, used, True)
        action.add_effect(END, goal, True)
        for _ in range(rng.randint(1, 2)):
            when = rng.choice([START, END, KINDS[0](START, END), KINDS[1](START, END)])
            other = rng.choice([flags[number], flags[number], up.Or(flags), up.Not(flags[0])])
            action.add_condition(when, other)
        for timing in rng.sample([START, END], rng.randint(1, 2)):
            action.add_effect(timing, flags[number - (rng.random() < 0.8)], rng.random() < 0.3)
        problem.add_action(action)
        problem.add_goal(goal)
    for time in rng.sample(range(3), rng.choice([0, 0, 1, 2])):
        problem.add_timed_effect(up.GlobalStartTiming(time), rng.choice(flags), rng.random() < 0.4)
    return problem


def overlaps(plan):
    spans = sorted((str(x), start, start + span) for start, x, span in plan.timed_actions if span)
    return any(one[0] == other[0] and other[1] < one[2] for one, other in zip(spans, spans[1:]))


def verdict(problem, plan):
    """Whether the library accepts the plan. None if its validator fails on a missing value."""
    timed = isinstance(plan, TimeTriggeredPlan)
    if timed and not problem.self_overlapping and overlaps(plan):
        return False
    validator = TimeTriggeredPlanValidator() if timed else SequentialPlanValidator()
    validator.skip_checks = True
    try:
        return bool(validator.validate(problem, plan).status)
    except UPException:
        return None


def _ground(problem):
    for action in problem.actions:
        for objects in product(*(problem.objects(x.type) for x in action.parameters)):
            yield action, objects


def sequential_plan(problem, most):
    """A shortest valid plan of at most so many actions, by breadth-first search, or None."""
    validator, ground = SequentialPlanValidator(), list(_ground(problem))
    validator.skip_checks = True
    fluents, queue, seen = list(problem.initial_values), [[]], set()
    fluents += [x() for x in problem.fluents if not x.arity]
    bare = problem.clone()
    bare.clear_goals()
    for steps in queue:
        plan = SequentialPlan([ActionInstance(*step) for step in steps])
        if not (result := validator.validate(bare, plan)).status:
            continue
        state = tuple(_value(result.trace[-1], fluent) for fluent in fluents)
        if state not in seen:
            seen.add(state)
            if verdict(problem, plan):
                return plan
            if len(steps) < most:
                queue += [[*steps, step] for step in ground]
    return None


def _value(state, fluent):
    try:
        return state.get_value(fluent)
    except UPException:
        return None


def timed_plan(problem, before, most=2, tick=Fraction(1, 2)):
    """A valid plan of at most so many actions, on a grid, that ends before a time, or None."""
    choices = []
    for action, objects in _ground(problem):
        lengths = [None]
        if isinstance(action, up.DurativeAction):
            low, high = (x.constant_value() for x in (action.duration.lower, action.duration.upper))
            lengths = sorted({Fraction(low), Fraction(low + high, 2), Fraction(high)})
        starts = [number * tick for number in range(int(before / tick) + 1)]
        choices += [
            (start, action, objects, length)
            for start, length in product(starts, lengths)
            if start + (length or 0) < before
        ]
    wanted = {f"do{str(goal)[4:]}" for goal in problem.goals if str(goal).startswith("goal")}
    for count in range(most + 1 if before else 0):
        for chosen in combinations_with_replacement(choices, count):
            if wanted <= {action.name for _, action, _, _ in chosen}:
                actions = [(start, ActionInstance(*x), length) for start, *x, length in chosen]
                if verdict(problem, plan := TimeTriggeredPlan(actions)):
                    return plan
    return None
