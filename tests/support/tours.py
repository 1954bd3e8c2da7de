"""Seeded tasks in which robots visit places, in many spellings, and the member `tours` on them."""

import io
import math
import random
from contextlib import suppress
from fractions import Fraction
from itertools import islice, permutations, product
from types import SimpleNamespace
from typing import NamedTuple

from portfolio.members.timed import tours
from portfolio.members.timed.context import Setting, TimedContext
from portfolio.protocol import Bounded, Member, Scheduled, Start, Unsolvable
from portfolio.timed.arrange import arrange
from portfolio.timed.forward.planner import Planner
from portfolio.trusted.certificate import schema
from portfolio.trusted.certificate.definitions import read_head
from portfolio.trusted.ground.timed import ground_timed
from portfolio.trusted.plans.validator import InvalidPlan
from portfolio.trusted.verify.means import Means
from portfolio.trusted.verify.proofs import Evidence
from portfolio.trusted.verify.proofs import tours as checker
from tests.support.random_timed import model_of

HERE = "(at start (at ?r ?a))"
LEAVE, ARRIVE = "(at start (not (at ?r ?a)))", "(at end (at ?r ?b))"
FREE, HOLD = "(at start (free ?r))", "(at start (not (free ?r))) (at end (free ?r))"
IDLE, BUSY = "(at start (not (busy ?r)))", "(at start (busy ?r)) (at end (not (busy ?r)))"
THROUGHOUT, SEEN = "(over all (at ?r ?a))", "(at end (seen ?a))"


class Spelling(NamedTuple):
    """The conditions and effects of `drive` from ?a to ?b, and those of `serve` at ?a."""

    drive: tuple[str, str] = (HERE, f"{LEAVE} {ARRIVE}")
    serve: tuple[str, str] | None = None
    #: What a visit costs: `arrive`, `stay` for its time of service, or only `start` that service.
    visit: str = "stay"
    more: str = ""  # actions
    init: str = ""
    goal: str = "(seen #)"


SPELLINGS = {
    "seen at the end": Spelling((HERE, f"{LEAVE} {ARRIVE} (at end (seen ?b))"), visit="arrive"),
    "seen at the start": Spelling((HERE, f"{LEAVE} {ARRIVE} (at start (seen ?b))"), visit="arrive"),
    "no longer dirty": Spelling(
        (HERE, f"{LEAVE} {ARRIVE} (at end (not (dirty ?b)))"),
        visit="arrive",
        goal="(not (dirty #))",
    ),
    "seen by some robot": Spelling(
        (HERE, f"{LEAVE} {ARRIVE} (at end (saw ?r ?b))"),
        visit="arrive",
        goal="(exists (?r - robot) (saw ?r #))",
    ),
    "instant": Spelling(
        more="(:action look :parameters (?r - robot ?a - place)"
        " :precondition (at ?r ?a) :effect (seen ?a))",
        visit="arrive",
    ),
    "over all": Spelling(serve=(THROUGHOUT, SEEN)),
    "over all with a lock": Spelling(serve=(f"{THROUGHOUT} {FREE}", f"{HOLD} {SEEN}")),
    "at start": Spelling(serve=(HERE, SEEN), visit="start"),
    "a lock for both": Spelling(
        (f"{HERE} {FREE}", f"{LEAVE} {ARRIVE} {HOLD}"), (f"{HERE} {FREE}", f"{HOLD} {SEEN}")
    ),
    "busy stops driving": Spelling(
        (f"{HERE} {IDLE}", f"{LEAVE} {ARRIVE}"), (f"{HERE} {IDLE}", f"{BUSY} {SEEN}")
    ),
    "serving takes the place": Spelling(serve=(HERE, f"{LEAVE} (at end (at ?r ?a)) {SEEN}")),
    "leaves at the end": Spelling(
        (f"{HERE} {IDLE}", f"(at end (not (at ?r ?a))) {ARRIVE} {BUSY}"),
        (f"{HERE} {IDLE}", f"{BUSY} {SEEN}"),
    ),
    "reported afterwards": Spelling(
        serve=(THROUGHOUT, "(at end (saw ?r ?a))"),
        more="(:action report :parameters (?r - robot ?a - place)"
        " :precondition (saw ?r ?a) :effect (seen ?a))",
    ),
}


class World(NamedTuple):
    """Place 0 is no stop. A robot takes `distance / speed` on a road."""

    places: int
    roads: dict[tuple[int, int], Fraction]
    starts: list[int]
    speeds: list[int]
    service: list[int]
    able: list[set[int]]  # the places at which each robot may `serve`
    returns: bool


def plane(seed, places, robots, returns=False):
    """Equal robots at place 0, and straight roads between random points."""
    rng = random.Random(seed)
    points = [(rng.uniform(0, 30), rng.uniform(0, 30)) for _ in range(places)]
    roads = {
        (a, b): Fraction(math.ceil(100 * math.dist(points[a], points[b])), 100)
        for a, b in permutations(range(places), 2)
    }
    service = [rng.randint(1, 5) for _ in range(places)]
    able = [set(range(places))] * robots
    return World(places, roads, [0] * robots, [1] * robots, service, able, returns)


def rough(seed, places, robots):
    """Unequal robots on a ring with some further one-way roads, of lengths that follow no rule."""
    rng = random.Random(seed)
    pairs = [x for x in permutations(range(places), 2) if rng.random() < 0.5]
    pairs += [(a, (a + 1) % places) for a in range(places)]
    roads = {pair: Fraction(rng.randint(1, 9)) for pair in pairs}
    able = [{x for x in range(places) if not n or rng.random() < 0.7} for n in range(robots)]
    speeds = [rng.choice([1, 2, 3]) for _ in range(robots)]
    service = [rng.randint(1, 9) for _ in range(places)]
    return World(places, roads, [0] * robots, speeds, service, able, rng.random() < 0.5)


def texts(spelling, world):
    drive, serve, _, more, init, goal = spelling
    if serve:
        more += f"""(:durative-action serve :parameters (?r - robot ?a - place)
          :duration (= ?duration (service ?a))
          :condition (and (at start (able ?r ?a)) {serve[0]}) :effect (and {serve[1]}))"""
    places = [f"p{n}" for n in range(world.places)]
    robots = [f"r{n}" for n in range(len(world.starts))]
    domain = f"""(define (domain tours) (:requirements :adl :durative-actions :fluents
        :timed-initial-literals) (:types robot place)
      (:constants {" ".join(robots)} - robot {" ".join(places)} - place)
      (:predicates (at ?r - robot ?a - place) (road ?a ?b - place) (seen ?a - place)
        (dirty ?a - place) (saw ?r - robot ?a - place) (able ?r - robot ?a - place)
        (free ?r - robot) (busy ?r - robot))
      (:functions (distance ?a ?b - place) (speed ?r - robot) (service ?a - place) (charge))
      (:durative-action drive :parameters (?r - robot ?a ?b - place)
        :duration (= ?duration (/ (distance ?a ?b) (speed ?r)))
        :condition (and (at start (road ?a ?b)) {drive[0]}) :effect (and {drive[1]}))
      {more})"""
    facts = [init]
    for (a, b), distance in world.roads.items():
        facts.append(f"(road p{a} p{b}) (= (distance p{a} p{b}) {float(distance)})")
    for place, service in zip(places, world.service):
        facts.append(f"(dirty {place}) (= (service {place}) {service})")
    goals = [goal.replace("#", place) for place in places[1:]]
    for robot, start, speed, able in zip(robots, world.starts, world.speeds, world.able):
        facts.append(f"(at {robot} p{start}) (free {robot}) (= (speed {robot}) {speed})")
        facts += [f"(able {robot} p{place})" for place in sorted(able)]
        if world.returns:
            goals.append(f"(at {robot} p0)")
    problem = f"""(define (problem round) (:domain tours) (:init {" ".join(facts)})
      (:goal (and {" ".join(goals)})) (:metric minimize (total-time)))"""
    return domain, problem


def model(spelling, world):
    return model_of(*texts(spelling, world))


def brute_force(spelling, world):
    """The least duration, over all ways to share out the stops and all orders."""
    span = range(world.places)
    far = {(a, b): 0 if a == b else world.roads.get((a, b), math.inf) for a in span for b in span}
    for via, a, b in product(span, repeat=3):
        far[a, b] = min(far[a, b], far[a, via] + far[via, b])

    def duration(robot, route):
        time, end, place = 0, 0, world.starts[robot]
        for stop in route:
            if spelling.serve and stop not in world.able[robot]:
                return math.inf
            time, place = time + Fraction(far[place, stop]) / world.speeds[robot], stop
            end = max(end, time + (world.service[stop] if spelling.serve else 0))
            time = end if spelling.visit == "stay" else time
        return max(end, time + Fraction(far[place, 0]) / world.speeds[robot] * world.returns)

    robots = range(len(world.starts))
    return min(
        max(
            min(
                duration(robot, route)
                for route in permutations(x for x in span[1:] if owners[x - 1] == robot)
            )
            for robot in robots
        )
        for owners in product(robots, repeat=world.places - 1)
    )


def run(model, folder):
    """What the member has `sent`, with the best `duration` and `bound`, and its `proofs`."""
    task, sent = ground_timed(model), []
    start, inbox = Start(1, Member("tours"), True, 1 << 30, 0), SimpleNamespace(timed_news=tuple)
    setting = Setting(model, task, Fraction(1, 1000))
    tours.run(TimedContext(setting, start, str(folder), inbox, sent.append))
    proofs = []
    for event in sent:
        if isinstance(event, Bounded | Unsolvable):
            with open(folder / event.proof.definitions.file, "rb") as file:
                proofs.append((getattr(event, "bound", None), read_head(file)[1], file.read()))
    return SimpleNamespace(
        task=task,
        sent=sent,
        duration=min((x.plan.duration for x in sent if isinstance(x, Scheduled)), default=None),
        bound=max((x.bound for x in sent if isinstance(x, Bounded)), default=0),
        proofs=proofs,
    )


def check(task, bound, head, data=b""):
    """Raises `Rejected` unless the proof is true."""
    given = {name: shape for name, shape in checker.OPTIONAL_FIELDS.items() if name in head}
    schema.conform(head, checker.FIELDS | given, "definitions")
    checker.check(task, Evidence(bound, head, io.BytesIO(data), "", Means()))


def action(name, duration, needs, does):
    return f"""(:durative-action {name} :parameters (?r - robot ?a - place)
      :duration (= ?duration {duration}) :condition (and {needs}) :effect (and {does}))"""


#: Further conditions and effects of `drive` or `serve`.
_NEEDS = [FREE, IDLE, "(over all (free ?r))", "(at end (free ?r))", "(at start (dirty ?a))"]
_EFFECTS = [
    "(at end (free ?r))",
    "(at start (free ?r))",
    "(at end (not (busy ?r)))",
    "(at start (seen ?a))",
    "(at end (seen p1))",
    "(at end (at ?r ?a))",
    "(at end (at ?r p2))",
    "(when (at start (seen p1)) (at end (seen p2)))",
    "(when (at end (seen p2)) (at end (at ?r p0)))",
    "(at end (not (dirty p1)))",
]
_DRIVES = [
    (HERE, f"{LEAVE} (at start (at ?r ?b))"),
    (f"{HERE} {FREE}", f"{LEAVE} (at start (at ?r ?b)) {HOLD}"),
    (HERE, f"(at end (not (at ?r ?a))) {ARRIVE}"),
    (THROUGHOUT, f"(at end (not (at ?r ?a))) {ARRIVE}"),
    (f"{THROUGHOUT} {FREE}", f"(at end (not (at ?r ?a))) {ARRIVE} {HOLD}"),
    (f"{HERE} {FREE}", f"{ARRIVE} {HOLD}"),
]
_ACTIONS = [
    action("teleport", 1, "", "(at end (at ?r p2))"),
    action("glance", 1, "(at start (at ?r p1))", "(at end (seen ?a))"),
    action("phone", 4, "", "(at end (seen p1))"),
    action("wipe", 1, THROUGHOUT, "(at end (not (dirty ?a)))"),
    action("wipe", 2, f"{HERE} {FREE}", f"{HOLD} (at end (not (dirty ?a)))"),
    "(:action jump :parameters (?r - robot) :precondition (at ?r p1)"
    " :effect (and (not (at ?r p1)) (at ?r p2)))",
    "(:action release :parameters (?r - robot) :effect (and (free ?r) (not (busy ?r))))",
]
_FACTS = ["(at r0 p2)", "(at 1 (at r0 p1))", "(at 2 (seen p2))", "(at 1 (free r0))", "(seen p1)"]


def mutant(seed, places=4):
    """A tiny task in one of the spellings, with a few changes that may spoil its structure."""
    rng = random.Random(seed)
    spelling = rng.choice(list(SPELLINGS.values()))
    for _ in range(rng.randint(1, 2)):
        part = rng.choice(["drive", "serve"] if spelling.serve else ["drive"])
        needs, does = getattr(spelling, part)
        changes = [
            {part: (f"{needs} {rng.choice(_NEEDS)}", does)},
            {part: (needs, f"{does} {rng.choice(_EFFECTS)}")},
            {part: (needs, f"{does} {rng.choice(_EFFECTS)}")},
            {part: (needs.replace(FREE, "").replace(IDLE, ""), does)},
            {"drive": rng.choice(_DRIVES)},
            {"init": rng.choice(_FACTS)},
        ]
        if not spelling.more:
            changes.append({"more": (more := rng.choice(_ACTIONS))})
            if "wipe" in more:
                changes = [{"more": more, "goal": "(seen #) (not (dirty p1))"}]
        spelling = spelling._replace(**rng.choice(changes))
    return model(spelling, rough(seed, places, 1))


def some_duration(model, attempts=8):
    """That of the best valid plan that the forward search finds with a little work, or None."""

    def judge(happenings):
        with suppress(InvalidPlan):
            plans.append(arrange(model, happenings, Fraction(1, 1000)))
            return plans[-1]

    plans = []
    planner = Planner(ground_timed(model), 1 << 24, 0, judge, set())
    for _ in islice(planner.attempts(), attempts):
        pass
    return min((plan.duration for plan in plans), default=None)
