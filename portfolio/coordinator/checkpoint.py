"""What a job stores so that another can go on from it. The ledger's part holds the version."""

import os
from typing import Any

from portfolio.coordinator.journal import Journal
from portfolio.coordinator.record import Record
from portfolio.result import Bounds


def snapshot(ledger: Record, journal: Journal, cpu: float, next_worker: int) -> dict[str, Any]:
    return ledger.checkpoint() | {
        "wall_time": journal.now(),
        "cpu_time": cpu,
        "history": [vars(bounds) for bounds in journal.history],
        "next_worker": next_worker,
    }


def restore(saved: dict[str, Any], ledger: Record, journal: Journal, proofs: str) -> None:
    """Also deletes the files in `proofs` that the ledger does not need."""
    ledger.restore(saved)
    journal.history += [Bounds(**item) for item in saved["history"]]
    missing = dict(ledger.pieces)
    for name in os.listdir(proofs) if os.path.isdir(proofs) else ():
        if name not in missing:
            os.unlink(os.path.join(proofs, name))
        elif os.path.getsize(os.path.join(proofs, name)) >= missing[name]:
            del missing[name]
    if missing:
        ledger.lose_proof()
