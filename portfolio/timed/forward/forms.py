"""The forms of search that are tried."""

from random import Random

from portfolio.timed.forward.tree import EARLIER, NEVER, OTHERWISE, Form


def hasty(random: Random, attempt: int, pressed: bool) -> Form:
    """For any plan. The task is `pressed` if a sequence of moves can fail for its times."""
    lookahead = attempt % 2 == 0
    timed = random.random() < (0.7 if pressed else 0.3)
    if attempt < 2:
        return Form(lookahead, EARLIER if pressed else NEVER, urgency=0.5 * lookahead)
    return Form(
        lookahead,
        random.choice((NEVER, EARLIER, EARLIER, OTHERWISE)) if pressed else NEVER,
        noise=random.choice((0.0, 0.1, 1.0)),
        bias=random.choice((0.0, 0.5)) * timed,
        urgency=random.choice((1.0, 5.0, 100.0)) * timed,
        patience=random.choice((0.0, 0.3, 1.0)) * timed * pressed,
        haste=random.choice((0.0, 0.01, 1.0)) * timed,
        greed=random.choice((0.0, 0.0, 3.0)),
        wander=random.choice((0.0, 0.05, 0.2)),
    )


def careful(random: Random) -> Form:
    """For a short plan."""
    return Form(
        random.random() < 0.7,
        random.choice((NEVER, EARLIER)),
        noise=random.choice((0.01, 0.3, 1.0)),
        bias=random.choice((0.0, 0.5, 0.9)),
        urgency=random.choice((0.3, 1.0, 3.0, 20.0)),
        patience=random.choice((0.0, 0.3, 1.0, 3.0)),
        haste=random.choice((0.01, 0.3, 1.0)),
    )
