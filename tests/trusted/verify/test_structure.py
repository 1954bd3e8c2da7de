"""False rows of a scheduling problem, each built to pass all of the checker's tests but one."""

from fractions import Fraction
from io import BytesIO

import pytest

from portfolio.trusted.certificate.rejection import Rejected
from portfolio.trusted.certificate.schema import conform
from portfolio.trusted.ground.timed import ground_timed
from portfolio.trusted.verify.means import Means
from portfolio.trusted.verify.proofs import Evidence, schedule
from portfolio.trusted.verify.structure import FIELDS, OPTIONAL_FIELDS, checked_model
from tests.support.random_timed import model_of
from tests.support.timed_texts import durative, instant

HOLD = "(at start (m))", "(at start (not (m))) (at end (m))"
COUNT = "(at start (<= (x) 1))", "(at start (increase (x) 1)) (at end (decrease (x) 1))"
NOTHING = "", ""


def at(place):
    return f"(over all ({place}))", ""


def both(one, other):
    return f"{one[0]} {other[0]}", f"{one[1]} {other[1]}"


def move(length=4, needs="(at start (u))", does="(at start (not (u))) (at end (v))"):
    return durative("go", length, needs, does)


class Case:
    """The actions (a) and (b) make the goals (p) and (q). At first the rows say only that."""

    def __init__(self, a=NOTHING, b=NOTHING, others=(), init="", length=2, goal="(p) (q)"):
        actions = [
            durative("a", length, a[0], f"{a[1]} (at end (p))"),
            durative("b", 3, b[0], f"{b[1]} (at end (q))"),
            durative("idle", 1, "", "(at end (not (m))) (at end (not (u))) (at end (not (w)))"),
            *others,
        ]
        model = model_of(
            "(define (domain d) (:requirements :adl :durative-actions :fluents"
            " :duration-inequalities :timed-initial-literals) (:functions (x) (y))"
            f" (:predicates (p) (q) (r) (m) (u) (v) (w)) {' '.join(actions)})",
            f"(define (problem p) (:domain d) (:init (m) (u) (= (x) 0) {init})"
            f" (:goal (and {goal})))",
        )
        self.task = task = ground_timed(model)
        self.a, self.b = ([[self.place(x)], 0, [], [[0, None]], 0] for x in "ab")
        self.head = {
            "unit": "1",
            "stages": [],
            "tallies": [],
            "times": [0] * len(task.atoms),
            "landmarks": [[None, self.atoms("p")], [None, self.atoms("q")]],
            "operations": [[0, [self.a]], [1, [self.b]]],
            "chains": [],
            "resources": [],
        }

    def place(self, name):
        return [x.name for x in self.task.activities].index(f"({name})")

    def atoms(self, names):
        return [self.task.atoms.index(f"({name})") for name in names]

    def with_fields(self, **fields):
        self.head |= fields
        return self

    def with_time(self, name, time):
        self.head["times"][self.atoms(name)[0]] = time
        return self

    def with_mode(self, **fields):
        for name, value in fields.items():
            self.a[["activities", "duration", "uses", "windows", "tail"].index(name)] = value
        return self

    def with_landmark(self, parent, names):
        self.head["landmarks"].append([parent, self.atoms(names)])
        return self

    def chain(self, delays, lag=0, from_end=1):
        delays = [[*self.atoms(name), delay] for name, delay in delays.items()]
        return self.with_fields(chains=[[0, from_end, delays, [[1, lag]]]])

    def sharing(self, resource, a=(1, 0, 0), b=(1, 0, 0)):
        self.a[2], self.b[2] = [[0, *a]], [[0, *b]]
        return self.with_fields(resources=[resource])

    def tokens(self, names="m", capacity=1, **uses):
        return self.sharing(["tokens", capacity, self.atoms(names)], **uses)

    def guard(self, capacity=1):
        return self.sharing(["guard", capacity, self.atoms("mu")])

    def level(self, capacity=2, weights=(("(x)", 1, 1),), **uses):
        return self.sharing(["level", capacity, [list(x) for x in weights]], **uses)

    def places(self, times=((0, 4), (9, 0)), locks="", locked=0, names="uv", b=(1, 1, 1), **uses):
        groups = [self.atoms(lock) for lock in locks]
        row = ["places", self.atoms(names), [list(x) for x in times], groups, locked]
        return self.sharing(row, b=b, **uses)

    def check(self):
        conform(self.head, FIELDS | OPTIONAL_FIELDS, "the head")
        return checked_model(self.task, self.head)


AFTER_P = "(at start (p))", ""
AFTER_R = "(at start (r))", ""
COOL = durative("cool", 5, "(at start (p))", "(at end (r))")
FLEXIBLE = "(and (>= ?duration 2) (<= ?duration 6))"
ONCE = "(at start (m))", "(at start (not (m))) (at start (r))"
SHIFT = "(at 5 (w)) (at 9 (not (w)))"
SETUP = move(4, *both(HOLD, ("(at start (u))", "(at end (not (u))) (at end (v))")))
USES_U, USES_V = both(HOLD, ("(at start (u))", "")), both(HOLD, ("(at start (v))", ""))
GUARD_M = both(HOLD, ("(at start (u))", ""))
GUARD_U = "(at start (m)) (at start (u))", "(at start (not (u))) (at end (u))"
STAGE = "(at start (= (x) 0))", "(at end (increase (x) 1))"


def tally(*others, test="(>= (x) 1)", a=ONCE, **fields):
    """The rows say that (b) comes after (a), which it needs to raise a counter."""
    raising = both(a, ("", "(at end (increase (x) 1))"))
    case = Case(raising, (f"(at start {test})", ""), others, **fields)
    return case.with_fields(tallies=["(x)"]).chain({"p": 0})


def machine(*others, **fields):
    return Case(HOLD, HOLD, others, **fields)


def counter(*others, a=COUNT, **fields):
    return Case(a, COUNT, others, **fields)


def robot(*others, a="u", **fields):
    return Case(at(a), at("v"), others or [move()], **fields)


def setups(*others, a=USES_U):
    return Case(a, USES_V, others or [SETUP])


TRUE = [
    Case().with_mode(duration=2).with_time("p", 2),
    Case(b=AFTER_P).chain({"p": 0}),
    Case(b=AFTER_P).chain({"p": 2}, lag=2, from_end=0),
    Case(b=AFTER_R, others=[COOL]).chain({"p": 0, "r": 5}, lag=5).with_landmark(1, "r"),
    Case(ONCE, AFTER_R, length=FLEXIBLE).chain({"r": 0}, from_end=0),
    Case(at("w"), init=SHIFT).with_mode(windows=[[5, 7]]),
    Case(("(at end (w))", ""), init=SHIFT, length=FLEXIBLE).with_mode(windows=[[0, 6]]),
    Case(("(at start (w))", ""), init=SHIFT).with_mode(windows=[[5, 8]]),
    Case(both(HOLD, STAGE)).with_fields(stages=["(x)"], times=[0] * 6),
    tally(),
    tally(test="(< 0 (x))"),
    machine().tokens(),
    Case(GUARD_M, GUARD_U).guard(),
    counter().level(),
    counter(a=("(over all (< (x) 3))", COUNT[1])).level(),
    robot().places(),
    robot(goal="(p) (q) (v)").places().with_mode(tail=4),
    Case(both(HOLD, at("v")), both(HOLD, at("v")), [move()]).places(a=(1, 1, 1), locks="m"),
    setups().places(locks="m", locked=1),
]

FALSE = {
    "its unit of time is 0": [Case().with_fields(unit="0")],
    "known stages": [
        Case(STAGE).with_fields(stages=["(x)"]),  # Two copies at once would skip a stage.
        Case(both(HOLD, STAGE), others=[instant("free", "", "(m)")]).with_fields(stages=["(x)"]),
        Case(both(HOLD, STAGE), STAGE).with_fields(stages=["(x)"]),
        Case().with_fields(stages=["(z)"]),
    ],
    "may move without limit": [
        tally(a=NOTHING),
        tally(init="(at 1 (m))"),
        tally(instant("c", "", "(decrease (x) -1)")),
        tally(instant("c", "", "(assign (x) 1)")),
    ],
    "its times do not match": [Case().with_fields(times=[])],
    "may change an atom sooner": [
        Case().with_time("p", 3),
        Case().with_time("p", None),
        Case(at("w"), init=SHIFT).with_time("w", 6),
        # Two starts in one happening establish each other's invariants.
        Case(("(over all (v))", "(at start (r))"), ("(over all (r))", "(at start (v))"))
        .with_time("r", 1)
        .with_time("v", 1),
        Case(b=AFTER_R, others=[COOL]).chain({"p": 0, "r": 6}, lag=6),
        Case(b=AFTER_R, others=[COOL, instant("c", "", "(r)")]).chain({"p": 0, "r": 0}),
        Case(("", "(at start (r))"), AFTER_R).chain({"r": 0}),
        Case(b=AFTER_P).chain({"p": 1}, lag=1),
    ],
    "an atom the task lacks": [
        Case().with_fields(landmarks=[[None, [99]]]),
        machine().sharing(["tokens", 1, [-99]]),
    ],
    "a timed literal may do without": [
        Case(init="(at 1 (p))"),
        Case(b=AFTER_R, others=[COOL], init="(at 1 (r))").chain({"p": 0, "r": 0}),
    ],
    "comes before its parent": [Case().with_landmark(2, "p")],
    "may do without one of its landmarks": [
        Case(goal="(or (p) (q))"),
        Case(init="(p)"),
        Case(b=("(at start (or (r) (m)))", ""), others=[COOL]).with_landmark(1, "r"),
        Case(b=AFTER_R, others=[COOL, instant("c", "", "(q)")]).with_landmark(1, "r"),
    ],
    "an activity that cannot occur": [Case().with_mode(activities=[99])],
    "has no activity": [Case().with_mode(activities=[])],
    "has no landmark": [Case().with_fields(landmarks=[])],
    "lacks an activity of its landmark": [
        Case(others=[instant("c", "", "(p)")]),
        Case(b=("", "(when (at end (m)) (at end (p)))")),
        Case(others=[durative("c", 1, "(over all (p))", "(at start (p))")]),
    ],
    "lists an activity twice": [Case(b=("", "(at end (p))")).with_mode(activities=[0, 1])],
    "uses a resource twice": [machine().tokens().with_mode(uses=[[0, 1, 0, 0]] * 2)],
    "uses nothing": [machine().tokens(a=(0, 0, 0))],
    "not apart and in order": [
        Case().with_mode(windows=[[0, None], [4, 5]]),
        Case().with_mode(windows=[[0, 4], [4, None]]),
        Case().with_mode(windows=[[3, 2], [4, None]]),
    ],
    "starts at no operation": [Case().with_fields(chains=[[2, 1, [], []]])],
    "ends at no other operation": [
        Case().with_fields(chains=[[0, 1, [], [[after, 0]]]]) for after in (0, 2)
    ],
    "sooner than a precedence says": [
        Case().chain({"p": 0}),
        tally(test="(>= (x) 0)"),
        tally(test="(>= 1 (x))"),
        tally(instant("c", "(u)", "(not (u)) (increase (x) 1)")),
        tally(instant("c", "(m)", "(not (m)) (increase (x) 1)")),
        Case(b=AFTER_P).chain({"p": 0}, lag=1),
        Case(b=("(at end (p))", "")).chain({"p": 0}),
        Case(b=("(at start (or (p) (m)))", "")).chain({"p": 0}),
    ],
    "may not be the first to start": [
        Case(("", "(at start (r))"), AFTER_R, length=FLEXIBLE).chain({"r": 0}, from_end=0),
        Case(ONCE, AFTER_R, init="(at 1 (m))", length=FLEXIBLE).chain({"r": 0}, from_end=0),
    ],
    "a resource that it lacks": [Case().with_mode(uses=[[0, 1, 0, 0]])],
    "may take less time": [
        Case().with_mode(duration=3),
        Case(length=FLEXIBLE).with_mode(duration=3),
        Case().with_mode(duration=2).with_fields(unit="3/2"),
    ],
    "a plan may end sooner": [
        Case().with_mode(tail=1),
        robot().places().with_mode(tail=4),
        Case(b=AFTER_P).chain({"p": 2, "q": 5}, from_end=0).with_mode(tail=5),
    ],
    "may start outside its windows": [
        Case().with_mode(windows=[[1, None]]),
        Case(at("w"), init=SHIFT).with_mode(windows=[[5, 6]]),
        Case(("(at start (w))", ""), init="(at 5 (w)) (at 9.5 (not (w)))").with_mode(
            windows=[[5, 8]]
        ),
        Case(("(at start (w))", ""), init=SHIFT).with_mode(windows=[[5, 7]]),
        Case(at("w"), init=f"{SHIFT} (at 20 (w))").with_mode(windows=[[5, 7]]),
        Case(at("w"), others=[instant("c", "", "(w)")], init=SHIFT).with_mode(windows=[[0, 7]]),
        Case(("(at end (w))", ""), init=SHIFT, length=FLEXIBLE).with_mode(windows=[[3, 7]]),
        # It may run across the change from one shift to the next.
        Case(
            ("(over all (or (w) (v)))", ""), init=f"{SHIFT} (at 9 (v)) (at 12 (not (v)))"
        ).with_mode(windows=[[5, 7], [9, 10]]),
    ],
    "a resource has no places": [machine().tokens(a=(1, 1, 0))],
    "a literal twice": [machine().tokens("mm", 2)],
    "belongs to a running action": [
        Case(("", "(when (at start (m)) (at end (r)))")).sharing(["tokens", 1, [0]])
    ],
    "more tokens at first": [machine().tokens("mu"), robot(init="(v)").places()],
    "a timed literal may add a token": [
        machine(init="(at 1 (m))").tokens(),
        robot(init="(at 1 (v))").places(),
    ],
    r"\) may add a token": [
        machine(instant("c", "", "(m)")).tokens(),
        Case(GUARD_M, GUARD_U, [instant("c", "", "(m)")]).guard(),
        machine(durative("c", 1, "(at start (m))", "(at end (m))")).tokens(),
        # Two copies could end at once, and it is not known that they did not start so.
        machine(durative("c", 1, "(over all (u))", "(at end (not (u))) (at end (m))")).tokens(
            "mu", 2
        ),
        Case(
            HOLD, ("(at start (m))", "(when (at start (u)) (at start (not (m)))) (at end (m))")
        ).tokens(),
    ],
    "may hold fewer tokens": [
        Case(HOLD).tokens(),
        Case(GUARD_M, (GUARD_U[0], "")).guard(),
        machine().tokens("mu", 2, a=(2, 0, 0)),
        Case(HOLD, ("(at start (m))", "(at start (not (m))) (at start (r))")).tokens("mr"),
    ],
    "while another user": [Case(HOLD, GUARD_U).guard(), Case(GUARD_M, GUARD_U).guard(0)],
    "not a sum of the task's fluents": [
        counter().level(weights=weights) for weights in ([], [("(z)", 1, 1)], [("(x)", 1, 0)])
    ],
    "by no fixed amount": [
        counter(instant("c", "", "(assign (x) 0)")).level(),
        counter(instant("c", "", "(when (m) (increase (x) 1))")).level(),
        counter(instant("c", "", "(increase (x) (x))")).level(),
        counter(init="(at 1 (= (x) 0))").level(),
    ],
    "may give more": [
        counter(instant("c", "", "(decrease (x) 1)")).level(),
        counter(
            durative("c", 1, "", "(at start (decrease (x) 1)) (at end (increase (x) 1))")
        ).level(),
        counter(
            durative("c", 1, "", "(at start (increase (x) 1)) (at end (decrease (x) 2))")
        ).level(),
    ],
    "may hold less of a resource": [counter().level(3, a=(2, 0, 0)), counter(a=NOTHING).level()],
    "may exceed the capacity": [
        counter().level(1),
        *(
            counter(instant("c", "", "(assign (y) 1)"), a=(test, COUNT[1])).level()
            for test in [
                "",
                "(at end (<= (x) 1))",
                "(at start (>= (x) 0))",
                "(at start (< (x) 2.5))",
                "(at start (<= (* (x) (x)) 1))",
                "(at start (<= (/ (x) 2) 1))",
                "(at start (<= (- (x) (y)) 1))",
                "(at start (or (m) (<= (x) 1)))",
                "(over all (<= (x) 3))",
            ]
        ),
    ],
    "have no lock": [robot().places(locked=1)],
    "may make two places true": [
        robot(move(does="(at start (not (u))) (at end (v)) (at end (u))")).places()
    ],
    "do not match its places": [robot().places(times=[]), robot().places(times=[(0,)])],
    "takes time to stay": [robot().places(times=[(1, 4), (9, 0)])],
    "may leave the place from which it moves true": [
        robot(move(does="(at end (not (u))) (at end (v))")).places(),
        robot(move(needs="")).places(),
        setups(move(4, *both(HOLD, ("", "(at end (v))")))).places(locks="m", locked=1),
    ],
    "may move without the lock": [
        setups(move()).places(locks="m", locked=1),
        setups(instant("go", "(u)", "(not (u)) (v)")).places([(0, 0), (0, 0)], "m", 1),
    ],
    "faster than its travel times": [
        robot(move(3)).places(),
        robot(move(does="(at start (not (u))) (at start (v))")).places(),
        robot(
            move(), durative("back", 8, "(at start (v))", "(at start (not (v))) (at end (u))")
        ).places(),
    ],
    "does not fit its machine": [robot().places(a=(2, 0, 0)), robot().places(times=[(0, 4)])],
    "while the machine is elsewhere": [
        robot().places(a=(1, 1, 1)),
        robot().places(a=(1, 0, 1)),
        Case(("(at start (u))", ""), at("v"), [move()]).places(),
        Case(("(at start (u))", "(at start (not (u))) (at start (v))"), at("v")).places(
            [(0, 0), (9, 0)], a=(1, 0, 1)
        ),
        setups(a=at("u")).places(locks="m", locked=1),
    ],
    "at one place may overlap": [
        robot(a="v").places(a=(1, 1, 1)),
        Case(both(HOLD, at("v")), at("v"), [move()]).places(a=(1, 1, 1), locks="m"),
    ],
}


@pytest.mark.parametrize("case", TRUE)
def test_true_rows_pass(case):
    assert len(case.check().operations) == 2


@pytest.mark.parametrize(
    ("cause", "case"), [(cause, case) for cause, cases in FALSE.items() for case in cases]
)
def test_a_false_row_is_rejected(cause, case):
    with pytest.raises(Rejected, match=cause):
        case.check()


@pytest.mark.parametrize(
    ("case", "bound", "units"),
    [
        (Case().with_fields(unit="1/2"), 3, 6),
        (Case().with_fields(unit="2"), Fraction(41, 10), 3),
        (Case(), None, None),
        (Case(at("w"), at("w"), init=SHIFT), None, 10),
    ],
)
def test_the_refutation_must_cover_the_whole_bound(monkeypatch, case, bound, units):
    asked = []
    monkeypatch.setattr(schedule, "check_refutation", lambda _, bound, *rest: asked.append(bound))
    schedule.check(case.task, Evidence(bound, case.head, BytesIO(), "", Means()))
    assert asked == [units]
