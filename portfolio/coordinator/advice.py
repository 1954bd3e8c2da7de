"""What would most likely help a job that a limit has ended."""

from portfolio.coordinator.findings import Findings
from portfolio.coordinator.journal import Journal
from portfolio.coordinator.objectives import STEPS
from portfolio.options import Options
from portfolio.trusted import address_space

_MORE = {
    "time": "more time (--time-limit)",
    "cpu": "more CPU time (--cpu-limit)",
    "memory": "more memory (--memory-limit)",
    "disk": "more disk space (--disk-limit)",
}


def advice(cause: str, findings: Findings, journal: Journal, options: Options) -> str:
    """The likeliest remedy comes first."""
    serial = options.semantics == "sequential" and findings.objective is STEPS
    if cause == "horizon":
        remedies = ["a higher --max-horizon"]
        if serial:
            remedies.append("--semantics graphplan")
    elif journal.phase in ("certifying", "checking"):
        remedies = [_MORE[cause], "leaving out --check"] if options.check else [_MORE[cause]]
    elif journal.phase != "searching":
        remedies = [f"{_MORE[cause]}; more cores would not help before the search"]
    else:
        remedies = _for_search(cause, findings, journal, options)
        if serial:
            remedies.append("--semantics graphplan, under which plans have fewer steps")
    if cause == "memory" and address_space.limit() is not None:
        remedies.insert(0, "a higher limit on address space (ulimit -v)")
    return "try " + ", or ".join(remedies)


def _for_search(cause: str, findings: Findings, journal: Journal, options: Options) -> list[str]:
    answer, remedies = findings.answer, [_MORE[cause]]
    if cause == "time":
        remedies.append("more cores")
    if cause == "memory" and options.cores != 1:
        remedies.append("fewer --cores")
    if answer.plan:
        # Bounds that have stood still for most of the job are unlikely to meet soon.
        stalled = journal.history[-1].time < journal.now() / 4
        accept = f"--gap {findings.objective.gap_text(answer)} to accept such a plan"
        remedies.insert(0 if stalled else len(remedies), accept)
    elif options.gap != "any" and not answer.hopeless:
        remedies.append("--gap any to look for a first plan")
    unproved = answer.hopeless or answer.floor > answer.bound
    if findings.certify and (unproved or cause == "disk"):
        remedies.insert(0 if unproved else 1, "doing without a certificate")
    return remedies
