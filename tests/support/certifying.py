"""Run a SAT member upward in this process, and write the certificate that a job would."""

import os

from portfolio.coordinator.certificate import write_certificate
from portfolio.coordinator.ledger import Ledger
from portfolio.members import sat
from portfolio.members.context import Context
from portfolio.protocol import Found, Member, Start


class Upward:
    def __init__(self, ledger):
        self.ledger = ledger
        self.idle, self.writer = os.pipe()

    def take(self, wait):
        return self.ledger.floor if wait and not self.ledger.closed else None

    def fileno(self):
        return self.idle

    def hear(self, event):
        if isinstance(event, Found):
            self.ledger.found(event, "tested")
        else:
            self.ledger.refuted(event.horizon, event.proof, "tested")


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
