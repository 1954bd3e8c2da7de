"""Bound the makespan by counting the actions that must run. See docs/internals/counting.md."""

from collections.abc import Iterable
from typing import Any

from portfolio.analysis.analysis import Analysis
from portfolio.analysis.counting.exact import Argument
from portfolio.analysis.counting.reasons import reason
from portfolio.analysis.counting.rounds import Rounds
from portfolio.analysis.counting.rows import Row
from portfolio.certificate_text import format_sets
from portfolio.members.context import Context
from portfolio.members.proofs import write_definitions
from portfolio.protocol import Proof, Query, Refuted, Retired, Unsolvable

TAG = "counts"
PATIENCE = 8  # rounds without a gain, once another member is ahead


def run(context: Context) -> None:
    context.send(_count(context))


def _count(context: Context) -> Retired:
    analysis, start = context.analysis, context.start
    if analysis.unsolvable:  # The host says so itself.
        return Retired(start.worker)
    own = fruitless = 0
    try:
        rounds = Rounds(analysis, start.memory)
        for argument in rounds:
            news = context.inbox.news()
            known = 0 if news is None else news.lower_bound if start.prove else news.floor
            if argument and (argument.bound is None or argument.bound > known):
                proof, why = _proof(context, argument), reason(analysis.task, argument)
                if argument.bound is None:
                    context.send(Unsolvable(start.worker, proof, why))
                    break
                known = argument.bound
                context.send(Refuted(start.worker, Query(known - 1), proof, why))
            own, fruitless = (argument.bound or 0, 0) if argument else (own, fruitless + 1)
            if fruitless > PATIENCE and known > max(own, analysis.lower_bound):
                break
            if news and news.ceiling is not None and known >= news.ceiling:
                break
        else:
            _seek_plan(context, rounds, own)
    except MemoryError:
        return Retired(start.worker, "the linear program does not fit in memory", "memory")
    return Retired(start.worker)


def _seek_plan(context: Context, rounds: Rounds, bound: int) -> None:
    """Only if the bound may be exact, and no plan has met it."""
    from portfolio.members.plans import found
    from portfolio.members.sequencing import sequence

    analysis, start, news = context.analysis, context.start, context.inbox.news()
    ceiling = news.ceiling if news and news.ceiling is not None else bound + 1
    if not news or not max(analysis.lower_bound + 1, news.floor) <= bound < ceiling:
        return
    if steps := sequence(analysis, rounds.used_actions(start.seed), bound, start.memory // 4):
        context.send(found(context, steps, None))


def _proof(context: Context, argument: Argument) -> Proof | None:
    if not context.start.prove or context.folder is None:
        return None
    # Bounds only rise, so no file is written twice.
    worker, fields = context.start.worker, _fields(context.analysis, argument)
    written = write_definitions(context.folder, worker, TAG, fields, (), argument.bound or 0)
    return Proof(TAG, written)


def _fields(analysis: Analysis, argument: Argument) -> dict[str, Any]:
    task = analysis.task
    places: dict[int, int] = {}

    def written(field: str, rows: Iterable[tuple[int, Row]]) -> list[Any]:
        return [[weight, *items(row)] for weight, row in rows if row.field == field]

    def items(row: Row) -> list[Any]:
        if row.field == "roundings":
            return [written("flows", row.sources), written("landmarks", row.sources)]
        if row.field == "cliques":
            return [[places.setdefault(number, len(places)) for number in row.minus.tolist()]]
        return [row.literals]

    rows = {x: written(x, argument.rows) for x in ("flows", "landmarks", "roundings", "cliques")}
    return {
        "atoms": task.atoms,
        "mutexes": format_sets(analysis.mutexes),
        "actions": [(task.actions[n].name, task.actions[n].ordinal) for n in places],
        **rows,
    }
