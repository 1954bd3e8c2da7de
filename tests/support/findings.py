"""A job's findings without a job."""

from portfolio import Options
from portfolio.coordinator.certificate import write_certificate
from portfolio.coordinator.findings import Findings
from portfolio.coordinator.objectives import DURATION, STEPS
from portfolio.protocol import Answer


def findings_of(events=(), certify=False, timed=False, **options):
    findings = Findings(DURATION if timed else STEPS, Options(**options), certify)
    for event in events:
        if isinstance(event, Answer):
            findings.hear(event, "tested")
    return findings


def certificate_of(findings, folder, proofs, **options):
    write_certificate(str(folder), str(proofs), findings.answer, Options(**options))
    return folder
