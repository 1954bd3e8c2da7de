"""Run a SAT member upward in this process, and write the certificate that a job would."""

import os

from portfolio.coordinator.certificate import write_certificate
from portfolio.coordinator.ledger import Ledger
from portfolio.members import sat
from portfolio.members.context import Context
from portfolio.protocol import Found, Member, Query, Refuted, Start, Unsolvable


class Upward:
    def __init__(self, ledger):
        self.ledger = ledger
        self.idle, self.writer = os.pipe()

    def take(self, wait):
        return Query(self.ledger.floor) if wait and not self.ledger.closed else None

    def fileno(self):
        return self.idle

    def hear(self, event):
        record(self.ledger, event)


def record(ledger, event):
    if isinstance(event, Found):
        ledger.found(event, "tested")
    elif isinstance(event, Refuted):
        ledger.refuted(event.query, event.proof, "tested")
    elif isinstance(event, Unsolvable):
        ledger.no_plan(event.proof, "tested")


def climb(analysis, most, proofs=None, **member):
    """The ledger after horizons 0 to `most`, or to the first plan."""
    ledger = Ledger(proofs is not None, most)
    inbox = Upward(ledger)
    start = Start(1, Member("tested", **member), proofs is not None, 1 << 32, 0)
    try:
        sat.run(Context(analysis, start, proofs and str(proofs), inbox, inbox.hear))
    finally:
        os.close(inbox.idle)
        os.close(inbox.writer)
    return ledger


def certify(analysis, folder, most=20, **member):
    proofs = folder / "proofs"
    proofs.mkdir(parents=True)
    ledger = climb(analysis, most, proofs, **member)
    write_certificate(str(folder / "certificate"), str(proofs), ledger, analysis.task.semantics)
    return ledger, folder / "certificate"


def certify_events(events, folder, semantics):
    """For a member that has run with `folder / "proofs"`."""
    ledger = Ledger(True, None)
    for event in events:
        record(ledger, event)
    write_certificate(str(folder / "certificate"), str(folder / "proofs"), ledger, semantics)
    return ledger, folder / "certificate"
