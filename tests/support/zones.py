"""Runs the member `zones`, and its checker, in this process."""

import io
import json
from fractions import Fraction
from types import SimpleNamespace

from portfolio.members.timed import zones
from portfolio.members.timed.context import Setting, TimedContext
from portfolio.protocol import Bounded, Member, Scheduled, Start, Unsolvable
from portfolio.trusted.certificate.rejection import Rejected
from portfolio.trusted.ground.timed import ground_timed
from portfolio.trusted.verify.means import Means
from portfolio.trusted.verify.overlap import assumptions
from portfolio.trusted.verify.proofs import Evidence
from portfolio.trusted.verify.proofs.zones import check


def run(model, folder, epsilon=Fraction(1, 1000), memory=1 << 23, news=None, member=zones):
    """What it has sent: the best `duration` and `bound`, the `last` event, and each `proofs`' claim
    with its first line."""
    task = ground_timed(model)
    sent, setting = [], Setting(model, task, epsilon, assumptions(task))
    start, inbox = (
        Start(1, Member("zones"), True, memory, 0),
        SimpleNamespace(timed_news=lambda: news),
    )
    member.run(TimedContext(setting, start, str(folder), inbox, sent.append))
    proved = [event for event in sent if isinstance(event, Bounded | Unsolvable)]
    return SimpleNamespace(
        duration=min((x.plan.duration for x in sent if isinstance(x, Scheduled)), default=None),
        bound=max((x.bound for x in sent if isinstance(x, Bounded)), default=0),
        last=sent[-1],
        assumes={x.assumes for x in proved},
        proofs=[
            (getattr(x, "bound", None), json.loads((folder / x.proof.definitions.file).read_text()))
            for x in proved
        ],
    )


def is_accepted(model, bound, head=None, data=b""):
    head = head or {"unit": "1", "states": 10**6}
    try:
        check(ground_timed(model), Evidence(bound, head, io.BytesIO(data), "", Means()))
    except Rejected:
        return False
    return True
