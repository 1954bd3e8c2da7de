"""Put the page together."""

from portfolio.display import text_down, text_up
from portfolio.report.markup import Markup, amount, counted, join, seconds, tag
from portfolio.report.search import bounds_section, work_section
from portfolio.report.timeline import plan_section
from portfolio.result import Result, Status, has_plan, standing

# The policy is a second line of defence: names are escaped, and even markup could run nothing.
_HEAD = Markup("""<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
:root { color-scheme: light dark; --paper: #fff; --ink: #1c2430; --soft: #5c6776; --rule: #e1e5ea;
  --box: #eef1f5; --grey: #a9b3c0; --blue: #1d66b8; --green: #17795a; --orange: #c2540a;
  --tint: #fde9d7; --red: #b3261e }
@media (prefers-color-scheme: dark) { :root { --paper: #14181e; --ink: #e4e8ee; --soft: #9aa5b4;
  --rule: #2a313b; --box: #222933; --grey: #596575; --blue: #6eb0f7; --green: #55c9a0;
  --orange: #f5a35f; --tint: #40291a; --red: #f28b82 } }
body { max-width: 1040px; margin: 24px auto; padding: 0 20px; background: var(--paper);
  color: var(--ink); font: 14px/1.45 system-ui, sans-serif; overflow-wrap: anywhere }
h1 { font-size: 22px; margin: 0 }
h2 { font-size: 16px; margin: 20px 0 4px; padding-top: 12px; border-top: 1px solid var(--rule) }
p { margin: 4px 0; white-space: pre-wrap }
dl { display: flex; flex-wrap: wrap; gap: 6px 28px; margin: 12px 0 }
dt, summary, th, .legend, .note { color: var(--soft); font-size: 12px }
dd { margin: 0; font-weight: 600 }
summary { cursor: pointer; margin-top: 6px }
ol { font: 12px/1.6 monospace; padding-left: 4em }
ul { font: 12px/1.6 monospace; margin: 0; max-height: 200px; overflow: auto }
th, td { text-align: left; padding: 1px 24px 1px 0 }
.legend span { margin-right: 18px }
.legend i { display: inline-block; width: 10px; height: 10px; margin-right: 6px;
  background: var(--colour) }
svg { display: block; max-width: 100%; height: auto; margin-top: 8px; font-size: 12px;
  fill: var(--ink) }
.scroll, .fit { overflow: auto; max-height: 560px }
.scroll svg { max-width: none }
.chain { --colour: var(--orange) }
.action, .stopped { --colour: var(--grey) }
.refuted, .unsolvable { --colour: var(--blue) }
.plan { --colour: var(--green) }
.goal { --colour: var(--green) }
.resource { --colour: var(--blue) }
circle.goal, path.resource { fill: var(--colour) }
.legend .goal { border-radius: 50% }
.legend .resource { height: 4px }
.span { --colour: var(--green) }
.instant { --colour: var(--orange) }
.span rect, .instant path { fill: var(--colour) }
.schedule g text { font: 12px monospace }
.schedule g:hover { fill: var(--colour) }
.schedule g .inside { font-size: 11px; fill: var(--paper) }
.schedule .lane:hover { fill: var(--ink) }
.load { fill: var(--green); opacity: .55 }
.capacity { stroke: var(--soft); stroke-dasharray: 4 3 }
.failed { --colour: var(--red) }
.name { font: 11px monospace }
.axis { fill: var(--soft) }
.grid { stroke: var(--rule) }
.gap { fill: var(--blue); opacity: .1 }
.edge { fill: none; stroke: var(--grey) }
.link { fill: none; stroke: var(--orange); stroke-width: 2.5 }
.action:hover .edge, .chain:hover .edge { stroke: var(--ink); stroke-width: 2 }
.action rect { fill: var(--box); stroke: var(--grey) }
.chain rect { fill: var(--tint); stroke: var(--orange) }
.action text, .chain text { font: 12px monospace }
.overview rect, .bounds g, .work rect { fill: var(--colour) }
.bounds g text { font-weight: 600 }
.line { fill: none; stroke: var(--colour); stroke-width: 2 }
.work g text { fill: var(--paper) }
.work .stopped text { fill: var(--ink) }
</style>""")


def render(result: Result, title: str) -> str:
    """The page for a job with any status."""
    body = [
        tag("h1", title),
        tag(
            "p", tag("b", result.status.replace("_", " ")), result.message and f": {result.message}"
        ),
        _facts(result),
        *(tag("p", f"Note: {note}", class_="note") for note in result.notes),
    ]
    sections = {
        "Why": _why,
        "Changes": _changes,
        "Plan": plan_section,
        "Bounds": bounds_section,
        "Workers": work_section,
    }
    if not result.explanation:
        del sections["Why"]
    if result.dropped is None:
        del sections["Changes"]
    if result.status is Status.UNSOLVABLE:
        del sections["Bounds"]
    for heading, section in sections.items():
        body.append(tag("section", tag("h2", heading), section(result), id=heading.lower()))
    page = tag("html", tag("head", _HEAD, tag("title", title)), tag("body", *body), lang="en")
    return f"<!DOCTYPE html>\n{page}\n"


def _why(result: Result) -> Markup:
    why = result.explanation
    assert why
    title = "A minimal set of goals" if why.minimal else "A set of goals, perhaps not minimal"
    goals = tag("ul", *(tag("li", goal) for goal in why.goals))
    return join([tag("p", why.text), *[tag("p", title, class_="note"), goals] * bool(why.goals)])


def _changes(result: Result) -> Markup:
    parts = []
    for deed, actions in ("dropped", result.dropped_actions), ("added", result.added_actions):
        if actions:
            parts.append(tag("p", f"{counted(len(actions), 'action')} {deed}", class_="note"))
            parts.append(tag("ul", *(tag("li", action) for action in actions)))
    return join(parts or [tag("p", "The plan has the same actions as the earlier one.")])


def _facts(result: Result) -> Markup:
    actions = sum(map(len, result.steps or ())) + len(result.schedule or ())
    proved = ", proved best" * result.cost_optimal
    bounded = (result.history or result.lower_bound) and result.status is not Status.UNSOLVABLE
    facts = {
        "Makespan": None if result.makespan is None else counted(result.makespan, "step"),
        "Duration": None if result.duration is None else text_up(result.duration),
        "Lower bound": text_down(standing(result)[0]) if bounded else None,
        "Assumes": ", ".join(result.assumes),
        "Actions": f"{actions:,}" if has_plan(result) else None,
        "Cost": None if result.cost is None else amount(result.cost) + proved,
        "Semantics": result.semantics if result.duration_bound is None else None,
        "Structure": result.structure,
        "Found by": result.found_by,
        "Proved by": result.proved_by,
        "Time": seconds(result.wall_time),
        "CPU time": seconds(result.cpu_time),
        "Peak memory": f"{result.peak_memory / 2**20:,.0f} MiB" if result.peak_memory else None,
        "Certificate": "verified" if result.verified else "written" if result.certified else None,
    }
    items = [tag("div", tag("dt", name), tag("dd", text)) for name, text in facts.items() if text]
    phases = ", ".join(f"{phase} {seconds(time)}" for phase, time in result.phases.items())
    return join([tag("dl", *items), phases and tag("p", f"Phases: {phases}", class_="note")])
