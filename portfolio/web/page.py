"""The live page. All that it shows of jobs is drawn here, where a string can only become text.

Its script, page.js, asks for the queue and for one job every second, and puts them in place.
"""

import asyncio
import os
import time
from dataclasses import replace
from importlib.resources import files

from aiohttp import web

from portfolio.daemon.calls import Calls, Found, current
from portfolio.daemon.dispatcher import Usage
from portfolio.daemon.entry import Entry
from portfolio.display import text_down, text_up
from portfolio.report.markup import Markup, join, seconds, shorten, table, tag
from portfolio.report.page import render
from portfolio.report.search import bounds_section
from portfolio.report.timeline import plan_section
from portfolio.result import Bounds, Progress, Result, Status, has_plan, salvaged, standing
from portfolio.rpc.jobs import JobInfo

FILES = {"/": ("page.html", "text/html"), "/page.js": ("page.js", "text/javascript")}
_UNFINISHED, _FINISHED = 200, 20  # the most jobs of each kind in the list
_LONGEST_NAME = 40


class Page:
    def __init__(self, calls: Calls) -> None:
        self._calls = calls
        self._texts = {
            name: files(__package__).joinpath(name).read_text("utf-8") for name, _ in FILES.values()
        }
        style = _from_report(Result(status=Status.CANCELLED), "", "style")
        self._texts["page.html"] = self._texts["page.html"].replace("/* the report */", style)

    def routes(self) -> list[web.RouteDef]:
        return [
            *(web.get(path, self._file) for path in FILES),
            web.get("/page/queue", self._queue),
            web.get("/page/jobs/{id}", self._job),
        ]

    async def _file(self, request: web.Request) -> web.Response:
        name, kind = FILES[request.path]
        return web.Response(text=self._texts[name], content_type=kind)

    async def _queue(self, _: web.Request) -> web.Response:
        return web.Response(
            text=await asyncio.to_thread(self._draw_queue), content_type="text/html"
        )

    async def _job(self, request: web.Request) -> web.Response:
        job = await self._calls.find(request.match_info["id"])
        return web.Response(text=await asyncio.to_thread(_job, job), content_type="text/html")

    def _draw_queue(self) -> Markup:
        manager = self._calls.manager
        entries = manager.dispatcher.snapshot()
        entries.sort(key=lambda entry: (entry.info.state != "running", entry.number))
        latest, _ = manager.page("", len(entries) + _FINISHED, unfinished=False)
        shown = {entry.id: _row(entry.info, entry) for entry in entries[:_UNFINISHED]}
        finished = [info for info in latest if info.status][:_FINISHED]
        shown |= {info.id: _row(info, None) for info in finished}
        heads = "Job", "State", "Lower bound", "Best plan", "Cores", "Memory", "Priority", "Age"
        listing = table(heads, shown.values()) if shown else tag("p", "There are no jobs yet.")
        return join([_usage(manager.dispatcher.usage()), tag("div", listing, class_="jobs")])


def _from_report(result: Result, title: str, element: str) -> Markup:
    """What is inside one of the report's elements. Escaped text cannot look like its tags."""
    _, inside = render(result, title).split(f"<{element}>", 1)
    return Markup(inside.partition(f"</{element}>")[0])


def _size(memory: int) -> str:
    return f"{memory / 2**30:,.1f} GiB" if memory >= 2**30 else f"{memory / 2**20:,.0f} MiB"


def _facts(facts: dict[str, str]) -> Markup:
    items = [tag("div", tag("dt", name), tag("dd", text)) for name, text in facts.items() if text]
    return tag("dl", *items)


def _usage(usage: Usage) -> Markup:
    def gauge(used: int, most: int, text: str) -> Markup:
        return join([tag("meter", value=min(100, 100 * used / (most or 1)), max=100), " ", text])

    cores = f"{usage.cores_granted} of {usage.cores}"
    memory = f"{_size(usage.memory_used)} of {_size(usage.memory)}"
    return _facts(
        {
            "Cores in use": gauge(usage.cores_granted, usage.cores, cores),
            "Memory in use": gauge(usage.memory_used, usage.memory, memory),
            "Running": str(usage.running),
            "Queued": str(usage.queued),
        }
    )


def _bounds(info: JobInfo) -> tuple[str, str]:
    if info.duration_bound is None:
        bound, best = info.lower_bound, info.makespan
        return str(bound or ""), "" if best is None else str(best)
    return text_down(info.duration_bound), "" if info.duration is None else text_up(info.duration)


def _row(info: JobInfo, entry: Entry | None) -> list[str]:
    name = shorten(os.path.basename(info.name) or info.id, _LONGEST_NAME)
    running = entry is not None and info.state == "running"
    return [
        tag("a", name, href=f"#{info.id}"),
        (info.status or info.state).replace("_", " "),
        *_bounds(info),
        str(entry.share[0]) if entry and running else "",
        _size(info.progress.memory) if info.progress and running else "",
        str(info.priority),
        _age(time.time() - info.submitted),
    ]


def _age(age: float) -> str:
    for unit, length in ("d", 86400), ("h", 3600), ("min", 60):
        if age >= length:
            return f"{age // length:.0f} {unit}"
    return f"{max(age, 0):.0f} s"


def _job(job: Found) -> Markup:
    """The attributes tell the script which buttons to offer."""
    info = current(job)
    title = os.path.basename(info.name)
    if info.result:
        offers = "report certificate" if info.result.certified else "report"
        return tag("article", _from_report(info.result, title, "body"), data_offers=offers)
    assert info.progress and isinstance(job, Entry)
    live = _live(info, info.progress, job.history)
    return tag("article", tag("h1", title), live, data_offers="cancel")


def _live(info: JobInfo, progress: Progress, history: tuple[Bounds, ...]) -> Markup:
    so_far = salvaged(progress, Status.FEASIBLE, "")
    # A timed task's first reports come before it is known to be one.
    timed = progress.duration_bound is not None
    history = tuple(bounds for bounds in history if (bounds.duration_bound is not None) == timed)
    so_far = replace(so_far, history=history, wall_time=progress.time)
    bound, best = _bounds(info)
    facts = {"Phase": progress.phase, "Lower bound": bound, "Best plan": best}
    facts |= {"Time": seconds(progress.time), "Memory": _size(progress.memory)}
    workers = [
        (
            f"{work.member} #{work.worker}",
            "" if work.horizon is None else str(work.horizon),
            seconds(max(0, work.end - work.start)),
        )
        for work in progress.running
    ]
    drawn = any(any(standing(bounds)) for bounds in history)
    sections = {
        "Bounds": bounds_section(so_far) if drawn else None,
        "Workers": table(("Worker", "Horizon", "Time"), workers) if workers else None,
        "Plan": plan_section(so_far) if has_plan(progress) else None,
    }
    parts = [
        tag("section", tag("h2", name), part or tag("p", "None at the moment."), id=name.lower())
        for name, part in sections.items()
    ]
    return join([_facts(facts), *parts])
