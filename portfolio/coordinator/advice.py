"""What would most likely help a job that a limit has ended."""

from portfolio.coordinator.journal import Journal
from portfolio.coordinator.ledger import Ledger
from portfolio.options import Options

_MORE = {
    "time": "more time (--time-limit)",
    "cpu": "more CPU time (--cpu-limit)",
    "memory": "more memory (--memory-limit)",
    "disk": "more disk space (--disk-limit)",
}


def advice(cause: str, ledger: Ledger, journal: Journal, options: Options) -> str:
    """The likeliest remedy comes first."""
    if cause == "horizon":
        return "try a higher --max-horizon" + ", or --semantics graphplan" * _serial(options)
    more = _MORE[cause]
    if journal.phase in ("certifying", "checking"):
        return f"try {more}" + ", or leaving out --check" * options.check
    if journal.phase != "searching":
        return f"try {more}; more cores would not help before the search"
    remedies = [more]
    if cause == "time":
        remedies.append("more cores")
    if cause == "memory" and options.cores != 1:
        remedies.append("fewer --cores")
    if ledger.makespan is not None:
        accept = f"--gap {ledger.makespan - ledger.lower_bound} to accept such a plan"
        # Bounds that have stood still for most of the job are unlikely to meet soon.
        stalled = journal.history[-1].time < journal.now() / 4
        remedies.insert(0 if stalled else len(remedies), accept)
    elif options.gap != "any" and not ledger.hopeless:
        remedies.append("--gap any to look for a first plan")
    if _serial(options):
        remedies.append("--semantics graphplan, under which plans have fewer steps")
    unproved = ledger.hopeless or ledger.floor > ledger.lower_bound
    if ledger.certify and (unproved or cause == "disk"):
        remedies.insert(0 if unproved else 1, "doing without a certificate")
    return "try " + ", or ".join(remedies)


def _serial(options: Options) -> bool:
    return options.semantics == "sequential"
