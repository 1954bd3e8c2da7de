"""The members `relaxed` and `grid` in this process, and the certificates of what they say."""

import random
from fractions import Fraction
from types import SimpleNamespace

from portfolio.members.timed.context import Setting, TimedContext
from portfolio.protocol import Member, Start
from portfolio.trusted.ground.timed import ground_timed
from tests.support.findings import certificate_of, findings_of
from tests.support.random_timed import model_of
from tests.support.timed_texts import durative, instant, task


class Enough(Exception):
    pass


def events_of(module, model, folder=None, strategy="upward", looks=300):
    """What the member sends until it ends, or has looked for news so many times."""
    sent, left = [], iter(range(looks))

    def news():
        if next(left, None) is None:
            raise Enough

    setting = Setting(model, ground_timed(model), Fraction(1, 1000))
    start = Start(1, Member("m", strategy=strategy), folder is not None, 1 << 30, 0)
    inbox = SimpleNamespace(timed_news=news)
    try:
        module.run(TimedContext(setting, start, folder and str(folder), inbox, sent.append))
    except Enough:
        return sent
    return sent


def certificate(folder, event):
    """Of a `Bounded` or an `Unsolvable` whose proof is in `folder`."""
    findings = findings_of([event], certify=True, timed=True)
    return certificate_of(findings, folder / "certificate", folder)


def dense_model(seed, goal=True):
    """Four actions on three atoms, so that every kind of clash is common."""
    rng = random.Random(seed)

    def literals(chance, negative):
        chosen = [f"({atom})" for atom in "pqr" if rng.random() < chance]
        return [f"(not {x})" if rng.random() < negative else x for x in chosen]

    actions = []
    for name in "abcd":
        needs = {when: literals(0.25, 0.15) for when in ("at start", "over all")}
        needs["at end"] = literals(0.1, 0.15)
        does = {when: literals(0.35, 0.45) for when in ("at start", "at end")}
        if rng.random() < 0.5:  # It takes an atom, and gives one.
            taken = f"({rng.choice('pqr')})"
            needs["at start"], does["at start"] = [taken], [f"(not {taken})"]
            does["at end"] = [f"({rng.choice('pqr')})"]
        if rng.random() < 0.15:
            needs[rng.choice(list(needs))].append(f"(or {' '.join(literals(0.6, 0.4))})")
        if rng.random() < 0.1:
            does["at end"].append(
                f"(when ({rng.choice('pqr')}) (and {' '.join(literals(0.4, 0.5))}))"
            )
        if rng.random() < 0.15:
            parts = needs["at start"], does["at start"] + does["at end"]
            actions.append(instant(name, *map(" ".join, parts)))
            continue
        length = rng.choice([1, 1, 2, 3, "(and (>= ?duration 1) (<= ?duration 3))"])
        parts = (" ".join(f"({w} {x})" for w, xs in t.items() for x in xs) for t in (needs, does))
        actions.append(durative(name, length, *parts))
    init = literals(0.5, 0) + [f"(at 2 {x})" for x in literals(0.08, 0.5)]
    actions.append(durative("idle", 1))
    return model_of(*task(actions, " ".join(init), " ".join(literals(0.8, 0.2)) * goal))
