"""Run the counting member in this process, on tasks where counting matters."""

import random
from types import SimpleNamespace

from portfolio.members import counting
from tests.support import random_tasks
from tests.support.searches import context, task


def counted(analysis, folder=None, news=None, **settings):
    """The member's events. Its proofs go to `folder / "proofs"`."""
    sent = []
    if folder:
        (folder := folder / "proofs").mkdir(parents=True)
    given = context(analysis, sent.append, folder=folder, **settings)
    counting.run(given._replace(inbox=SimpleNamespace(news=lambda: news)))
    return sent


def porter(parcels, hands=2):
    """Parcels to be carried next door, one in each hand."""
    domain = """(:predicates (in ?r) (lies ?p ?r) (free ?h) (holds ?h ?p) (door ?r ?s))
        (:action walk :parameters (?r ?s) :precondition (and (in ?r) (door ?r ?s))
         :effect (and (in ?s) (not (in ?r))))
        (:action take :parameters (?p ?r ?h) :precondition (and (in ?r) (lies ?p ?r) (free ?h))
         :effect (and (holds ?h ?p) (not (lies ?p ?r)) (not (free ?h))))
        (:action leave :parameters (?p ?r ?h) :precondition (and (in ?r) (holds ?h ?p))
         :effect (and (lies ?p ?r) (free ?h) (not (holds ?h ?p))))"""
    names, held = [f"p{n}" for n in range(parcels)], [f"h{n}" for n in range(hands)]
    init = ["(in a) (door a b) (door b a)", *(f"(free {h})" for h in held)]
    init += [f"(lies {p} a)" for p in names]
    goal = " ".join(f"(lies {p} b)" for p in names)
    return task(domain, " ".join(["a b", *names, *held]), " ".join(init), goal)


def van(parcels, room):
    """The same with a counter for the room that is left."""
    domain = """(:predicates (in ?r) (lies ?p ?r) (room ?n) (aboard ?p) (road ?r ?s) (next ?m ?n))
        (:action drive :parameters (?r ?s) :precondition (and (in ?r) (road ?r ?s))
         :effect (and (in ?s) (not (in ?r))))
        (:action load :parameters (?p ?r ?m ?n)
         :precondition (and (in ?r) (lies ?p ?r) (room ?n) (next ?m ?n))
         :effect (and (aboard ?p) (room ?m) (not (lies ?p ?r)) (not (room ?n))))
        (:action unload :parameters (?p ?r ?m ?n)
         :precondition (and (in ?r) (aboard ?p) (room ?m) (next ?m ?n))
         :effect (and (lies ?p ?r) (room ?n) (not (aboard ?p)) (not (room ?m))))"""
    names, sizes = [f"p{n}" for n in range(parcels)], [f"n{n}" for n in range(room + 1)]
    init = [f"(in a) (road a b) (road b a) (room n{room})", *(f"(lies {p} a)" for p in names)]
    init += [f"(next {m} {n})" for m, n in zip(sizes, sizes[1:])]
    goal = " ".join(f"(lies {p} b)" for p in names)
    return task(domain, " ".join(["a b", *names, *sizes]), " ".join(init), goal)


def tokens(guests, count):
    """Each guest uses up a token. No mutex shows that there are too few."""
    domain = """(:predicates (token ?t) (out ?g) (in ?g))
        (:action enter :parameters (?g ?t) :precondition (and (token ?t) (out ?g))
         :effect (and (in ?g) (not (out ?g)) (not (token ?t))))"""
    names, coins = [f"g{n}" for n in range(guests)], [f"t{n}" for n in range(count)]
    init = " ".join([*(f"(out {g})" for g in names), *(f"(token {t})" for t in coins)])
    return task(domain, " ".join(names + coins), init, " ".join(f"(in {g})" for g in names))


def errands(seed):
    """A random task of carts on one-way roads, with loads, a shared radio and places to see."""
    rng = random.Random(seed)
    arrive = rng.choice(["(seen ?s)", "(when (not (empty ?c)) (seen ?s))", "(seen ?r)"])
    radio = rng.choice(["", "(not (radio)) (radio)"])
    room = rng.choice(["(empty ?c)", "(radio)", "(or (empty ?c) (seen ?r))"])
    unload = rng.choice(
        [
            """(?c ?r ?p) :precondition (and (at ?c ?r) (on ?p ?c))
               :effect (and (lies ?p ?r) (empty ?c) (not (on ?p ?c)))""",
            """(?c ?r) :precondition (at ?c ?r) :effect (and (empty ?c)
               (forall (?p) (when (on ?p ?c) (and (lies ?p ?r) (not (on ?p ?c))))))""",
        ]
    )
    domain = f"""(:types c r p)
        (:predicates (at ?c ?r) (road ?r ?s) (seen ?r) (lies ?p ?r) (on ?p ?c) (empty ?c) (radio))
        (:action drive :parameters (?c ?r ?s) :precondition (and (at ?c ?r) (road ?r ?s))
         :effect (and (at ?c ?s) (not (at ?c ?r)) {arrive}))
        (:action load :parameters (?c ?r ?p) :precondition (and (at ?c ?r) (lies ?p ?r) {room})
         :effect (and (on ?p ?c) (not (lies ?p ?r)) (not (empty ?c)) {radio}))
        (:action unload :parameters {unload})"""
    for untyped in "(?c ?r ?s)", "(?c ?r ?p)", "(?c ?r)", "(?p)":
        typed = " ".join(f"{x} - {x[1].replace('s', 'r')}" for x in untyped[1:-1].split())
        domain = domain.replace(untyped, f"({typed})")
    carts, loads = (["c0", "c1"], ["p0", "p1"]) if seed % 3 == 0 else (["c0"], ["p0", "p1", "p2"])
    places = [f"r{n}" for n in range(5 - len(carts))]
    roads = set(zip(places, places[1:] + places[:1]))
    roads |= {tuple(rng.sample(places, 2)) for _ in range(rng.randrange(6))}
    init = ["(radio)", *(f"(road {r} {s})" for r, s in sorted(roads))]
    init += [f"(at {c} {rng.choice(places)}) (empty {c})" for c in carts]
    init += [f"(lies {p} {rng.choice(places)})" for p in loads]
    goal = [f"(lies {p} {rng.choice(places)})" for p in loads]
    goal += [f"(seen {r})" for r in places if rng.random() < 0.2]
    goal += [f"(at c0 {rng.choice(places)})"] * rng.randrange(2)
    objects = f"{' '.join(carts)} - c {' '.join(places)} - r {' '.join(loads)} - p"
    return task(domain, objects, " ".join(init), " ".join(goal))


MAKERS = {
    "strips": random_tasks.strips_task,
    "adl": random_tasks.adl_task,
    "derived": random_tasks.derived_task,
    "sas": lambda seed: (None, random_tasks.sas_task(seed)),
    "errands": errands,
}
