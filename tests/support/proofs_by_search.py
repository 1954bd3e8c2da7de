"""Run `astar` in this process, and take apart the proofs that it writes."""

import io
import json
import random
from itertools import pairwise
from types import SimpleNamespace

from portfolio.members import astar
from portfolio.members.context import Context
from portfolio.protocol import Member, News, Start
from portfolio.search.optimal import search, strategy
from portfolio.trusted import gradual
from portfolio.trusted.certificate.rejection import Rejected
from portfolio.trusted.certificate.schema import conform
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.verify.means import Means
from portfolio.trusted.verify.proofs import Evidence
from portfolio.trusted.verify.proofs import search as checker
from tests.support.oracle import makespan
from tests.support.random_tasks import sas_task
from tests.support.searches import analysed, random_task, task

KINDS = ("strips", "adl", "derived", "static", "sas")


def known_task(kind, seed, semantics):
    """An analysis, and the makespan by brute force."""
    if kind != "sas":
        return random_task(kind, seed, semantics)
    analysis = analysed((None, sas_task(seed)), semantics)
    return analysis, makespan(analysis.model, semantics)


def run(
    analysis, folder=None, *, ceiling=None, lower_bound=0, memory=1 << 28, member=astar, cores=1
):
    sent = []
    inbox = SimpleNamespace(news=lambda: News(7, lower_bound, lower_bound, ceiling, None, 1, cores))
    if folder:
        (folder / "proofs").mkdir(parents=True)
    start = Start(7, Member("tested"), folder is not None, memory, 0)
    member.run(Context(analysis, start, folder and str(folder / "proofs"), inbox, sent.append))
    return sent


def use_machine_code(monkeypatch, compiled):
    for name in "LOADING", "COMPILING":
        monkeypatch.setattr(gradual, name, 0 if compiled else 1 << 60)


def use_all_means(monkeypatch, landmarks=False):
    """Even a tiny search gets symmetries and estimates, and passes forced states."""
    monkeypatch.setattr(search, "TUNNEL_AFTER", 0)
    monkeypatch.setattr(search, "TUNNEL_PART", 0)
    monkeypatch.setattr(strategy, "SYMMETRY_EFFORT", 0)
    monkeypatch.setattr(strategy, "ESTIMATE_EFFORT", 0)
    monkeypatch.setattr(strategy, "ROUNDS", ((0, 600_000, 3000),))
    monkeypatch.setattr(strategy, "SLICE", 50)
    monkeypatch.setattr(strategy, "LEAST_LEAD", -1000 if landmarks else 1000)


def use_threads(monkeypatch):
    """Even a tiny search has batches of several states, on several threads."""
    use_machine_code(monkeypatch, True)
    monkeypatch.setattr(search, "BATCH_PART", 1)
    monkeypatch.setattr(search, "FOR_A_THREAD", 1)


def proof_of(analysis, folder):
    """The fields and the data of the last proof."""
    proof = [event.proof for event in run(analysis, folder) if getattr(event, "proof", None)][-1]
    line, data = (folder / "proofs" / proof.definitions.file).read_bytes().split(b"\n", 1)
    head = json.loads(line)
    del head["kind"]
    return head, data


def fault(analysis, head, data, bound, cores=1, checker=checker):
    """Why the checker rejects the proof, or None."""
    whole = ground(analysis.model, analysis.task.semantics)
    try:
        conform(head, checker.FIELDS, "definitions")
        checker.check(whole, Evidence(bound, head, io.BytesIO(data), "", Means(cores=cores)))
    except Rejected as error:
        return str(error)
    return None


def crates(count, wanted=None, more=""):
    """A porter with two hands takes crates from the yard to the shed."""
    names = [f"c{number}" for number in range(count)]
    domain = f"""(:constants yard shed)
        (:predicates (in ?r) (at ?c ?r) (free ?h) (holds ?h ?c) (way ?a ?b))
        (:action walk :parameters (?a ?b) :precondition (and (in ?a) (way ?a ?b))
         :effect (and (in ?b) (not (in ?a))))
        (:action lift :parameters (?c ?r ?h) :precondition (and (in ?r) (at ?c ?r) (free ?h))
         :effect (and (holds ?h ?c) (not (at ?c ?r)) (not (free ?h))))
        (:action leave :parameters (?c ?r ?h) :precondition (and (in ?r) (holds ?h ?c))
         :effect (and (at ?c ?r) (free ?h) (not (holds ?h ?c)))) {more}"""
    init = " ".join(f"(at {name} yard)" for name in names)
    init += " (in yard) (free left) (free right) (way yard shed) (way shed yard)"
    goal = wanted or " ".join(f"(at {name} shed)" for name in names)
    return task(domain, " ".join([*names, "left right"]), init, goal)


def corridors(seed):
    """One-way passages of many lengths between a few halls, some of them loops or dead ends.

    Passing a switch lights its lamp. Returns the task, whose goal may lie inside a passage.
    """
    rng = random.Random(seed)
    halls, places, ways = [f"h{n}" for n in range(4)], [], []
    for number in range(8):
        inner = [f"p{number}-{n}" for n in range(rng.randint(1, 6))]
        end = rng.choice([*halls, *halls, inner[0], inner[-1], *places[-1:]])
        ways += pairwise([rng.choice(halls[: number + 1]), *inner, end])
        places += inner
    domain = """(:predicates (at ?x) (way ?x ?y) (switch ?x) (lit ?x))
        (:action go :parameters (?x ?y) :precondition (and (at ?x) (way ?x ?y))
         :effect (and (at ?y) (not (at ?x)) (when (switch ?y) (lit ?y))))"""
    switches = rng.sample(places, 2)
    init = [f"(way {x} {y})" for x, y in ways if x != y] + [f"(switch {x})" for x in switches]
    goal = [f"(lit {x})" for x in switches[: seed % 3]] + [f"(at {rng.choice(places)})"]
    return task(domain, " ".join(halls + places), " ".join(["(at h0)", *init]), " ".join(goal))
