"""What would most likely help a job that a limit has ended."""

from portfolio.coordinator.journal import Journal
from portfolio.coordinator.ledger import Ledger
from portfolio.coordinator.record import Record
from portfolio.options import Options

_MORE = {
    "time": "more time (--time-limit)",
    "cpu": "more CPU time (--cpu-limit)",
    "memory": "more memory (--memory-limit)",
    "disk": "more disk space (--disk-limit)",
}
_UNCERTIFIED = "doing without a certificate"


def advice(cause: str, ledger: Ledger, journal: Journal, options: Options) -> str:
    """The likeliest remedy comes first."""
    if cause == "horizon":
        return "try a higher --max-horizon" + ", or --semantics graphplan" * _serial(options)
    gap = None if ledger.makespan is None else str(ledger.makespan - ledger.lower_bound)
    remedies = _remedies(cause, gap, ledger, journal, options)
    if journal.phase == "searching":
        if _serial(options):
            remedies.append("--semantics graphplan, under which plans have fewer steps")
        unproved = ledger.hopeless or ledger.floor > ledger.lower_bound
        if ledger.certify and (unproved or cause == "disk"):
            remedies.insert(0 if unproved else 1, _UNCERTIFIED)
    return "try " + ", or ".join(remedies)


def advice_on_time(
    cause: str, gap: str | None, ledger: Record, journal: Journal, options: Options
) -> str:
    """The same for a timed task, whose plan, if it has one, is `gap` above the bound."""
    remedies = _remedies(cause, gap, ledger, journal, options)
    return "try " + ", or ".join(remedies + [_UNCERTIFIED] * (cause == "disk"))


def _remedies(
    cause: str, gap: str | None, ledger: Record, journal: Journal, options: Options
) -> list[str]:
    more = _MORE[cause]
    if journal.phase in ("certifying", "checking"):
        return [more] + ["leaving out --check"] * options.check
    if journal.phase != "searching":
        return [f"{more}; more cores would not help before the search"]
    remedies = [more]
    if cause == "time":
        remedies.append("more cores")
    if cause == "memory" and options.cores != 1:
        remedies.append("fewer --cores")
    if gap is not None:
        # Bounds that have stood still for most of the job are unlikely to meet soon.
        stalled = journal.history[-1].time < journal.now() / 4
        remedies.insert(0 if stalled else len(remedies), f"--gap {gap} to accept such a plan")
    elif options.gap != "any" and not ledger.hopeless:
        remedies.append("--gap any to look for a first plan")
    return remedies


def _serial(options: Options) -> bool:
    return options.semantics == "sequential"
