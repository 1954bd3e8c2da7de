"""Run a SAT member upward in this process, and write the certificate that a job would."""

import os

from portfolio.members import sat
from portfolio.members.context import Context
from portfolio.protocol import Answer, Member, Query, Start
from tests.support.findings import certificate_of, findings_of


class Upward:
    def __init__(self, findings):
        self.findings = findings
        self.idle, self.writer = os.pipe()

    def take(self, wait):
        bounds = self.findings.bounds
        return Query(bounds.floor) if wait and not bounds.closed else None

    def fileno(self):
        return self.idle

    def hear(self, event):
        if isinstance(event, Answer):
            self.findings.hear(event, "tested")


def climb(analysis, most, proofs=None, **member):
    """The findings after horizons 0 to `most`, or to the first plan."""
    inbox = Upward(findings_of(certify=proofs is not None, max_horizon=most))
    start = Start(1, Member("tested", **member), proofs is not None, 1 << 32, 0)
    try:
        sat.run(Context(analysis, start, proofs and str(proofs), inbox, inbox.hear))
    finally:
        os.close(inbox.idle)
        os.close(inbox.writer)
    return inbox.findings


def certify(analysis, folder, most=20, **member):
    (folder / "proofs").mkdir(parents=True)
    findings = climb(analysis, most, folder / "proofs", **member)
    return _written(findings, folder, analysis.task.semantics)


def certify_events(events, folder, semantics):
    """For a member that has run with `folder / "proofs"`."""
    return _written(findings_of(events, certify=True), folder, semantics)


def _written(findings, folder, semantics):
    path = certificate_of(findings, folder / "certificate", folder / "proofs", semantics=semantics)
    return findings.bounds, path
