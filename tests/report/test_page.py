import json
import os
import re
import shutil
import subprocess
from html import unescape
from xml.etree import ElementTree

import pytest

import portfolio
from portfolio.report.page import render
from portfolio.result import Bounds, Explanation, Result, Status, Work
from tests.support.searches import towers

HOSTILE = '</title></svg><script>document.title="x"</script><img src=x onerror=alert(1)>&lt;\'"'


def result(steps, order=(), member="sat", **fields):
    """A job that found a long plan, refuted a horizon, and then found this plan."""
    count = len(steps)
    history = [(0.1, 0, None), (0.5, 0, 2 * count), (1.0, count, 2 * count), (2.0, count, count)]
    work = [
        (1, None, 0.1, 0.5, "plan"),
        (2, count - 1, 0.1, 0.4, "paused"),
        (2, count - 1, 0.6, 1.0, "refuted"),
        (2, count, 1.0, 2.0, "plan"),
    ]
    return Result(
        status=Status.OPTIMAL,
        makespan=count,
        lower_bound=count,
        steps=steps,
        order=order,
        wall_time=2.0,
        history=tuple(Bounds(time=t, lower_bound=low, makespan=high) for t, low, high in history),
        work=tuple(
            Work(worker=worker, member=member, horizon=horizon, start=a, end=b, outcome=outcome)
            for worker, horizon, a, b, outcome in work
        ),
        **fields,
    )


def grid(steps, width):
    names = tuple(tuple(f"(move crate{k} bay{t})" for k in range(width)) for t in range(steps))
    return result(names, tuple((i, i + width) for i in range((steps - 1) * width)))


def hostile():
    texts = {"message": HOSTILE, "notes": (HOSTILE,), "found_by": HOSTILE, "semantics": HOSTILE}
    marks = {"critical_path": (0, 1), "achievers": (1,), "resource_users": (0, 1)}
    texts["explanation"] = Explanation(goals=(HOSTILE,), minimal=True, text=HOSTILE, **marks)
    steps = (HOSTILE,), ("(\x00\u202e\udc80)",)
    return result(steps, ((0, 1),), HOSTILE, phases={HOSTILE: 1.0}, **texts)


def test_an_unsolvable_task_shows_its_goals_and_no_bound():
    why = Explanation(goals=("(a)", "(b)"), minimal=False, text="They clash.")
    history = (Bounds(time=0.0, lower_bound=0, makespan=None),)
    page = parsed(Result(status=Status.UNSOLVABLE, explanation=why, history=history))
    text = "".join(page.itertext())
    assert [item.text for item in page.iter("li")] == ["(a)", "(b)"]
    assert "perhaps not minimal" in text and "bound" not in text.lower()


def parsed(job, title="task"):
    page = render(job, title).encode().decode()
    return ElementTree.fromstring(page[page.index("<body>") : page.index("</html>")])


def boxes(body, style):
    return [g.find("text").text for g in body.iterfind(f".//*[@id='plan']//g[@class='{style}']")]


def test_the_chain_that_forces_the_length_is_marked():
    steps = ("(a)", "(b)"), ("(c)", "(d)"), ("(e)",)
    body = parsed(result(steps, ((0, 2), (0, 4), (1, 3), (3, 4))))
    assert sorted(boxes(body, "chain")) == ["(b)", "(d)", "(e)"]
    assert sorted(boxes(body, "action")) == ["(a)", "(c)"]
    assert [len(body.findall(f".//path[@class='{style}']")) for style in ("link", "edge")] == [2, 2]
    assert "chain of 3 actions forces" in "".join(body.itertext())


def test_a_sequential_plan_is_not_said_to_be_forced_by_a_chain():
    text = "".join(parsed(result((("(a)",), ("(b)",)), semantics="sequential")).itertext())
    assert "forces" not in text and "only one action" in text


def test_time_is_summed_by_worker_and_horizon():
    rows = [[cell.text for cell in row] for row in parsed(grid(3, 1)).iter("tr")]
    assert rows[1:] == [
        ["sat #1", "none", "400 ms", "plan"],
        ["sat #2", "2", "700 ms", "refuted"],
        ["sat #2", "3", "1.0 s", "plan"],
    ]


def test_each_change_of_a_bound_is_marked():
    assert [circle[0].text for circle in parsed(grid(3, 1)).iter("circle")] == [
        "lower bound 0 after 100 ms",
        "lower bound 3 after 1.0 s",
        "best plan 6 after 500 ms",
        "best plan 3 after 2.0 s",
    ]


@pytest.mark.parametrize("status", Status)
def test_every_status_has_a_page(status):
    text = "".join(parsed(Result(status=status, message="the cause")).itertext())
    assert f"{status.replace('_', ' ')}: the cause" in text and "No plan" in text


def test_the_empty_plan_has_a_page():
    assert "the plan is empty" in "".join(parsed(result(())).itertext())


def test_names_stay_text():
    body = parsed(hostile(), HOSTILE)
    assert body.find("h1").text == body.find(".//li").text == HOSTILE
    assert not {"script", "img"} & {element.tag for element in body.iter()}


def test_a_real_job_shows_all_its_actions():
    job = portfolio.solve(*towers(3))
    body = parsed(job)
    assert boxes(body, "chain")[::-1] == [name for step in job.steps for name in step]
    assert body.find(".//svg[@class='work']/g") is not None


#: Runs in a page around the reports, which allow no script of their own.
MEASURE = """
onload = () => {
  const found = [...document.querySelectorAll("iframe")].map(frame => {
    const page = frame.contentDocument, all = query => [...page.querySelectorAll(query)];
    const box = element => element.getBoundingClientRect();
    const rects = all("svg.plan rect").map(box);
    const within = (a, b) =>
      a.left >= b.left - 1 && a.right <= b.right + 1 &&
      a.top >= b.top - 1 && a.bottom <= b.bottom + 1;
    const meet = (a, b) =>
      a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    return {
      title: page.title,
      actions: rects.length,
      goals: all("#why li").map(item => item.textContent),
      marks: all("svg.plan .goal, svg.plan .resource").filter(
        x => meet(box(x), box(x.parentNode.querySelector("rect"))) &&
          within(box(x), box(x.closest("svg")))).length,
      overlapping: rects.filter((a, i) => rects.some((b, j) => j < i && meet(a, b))).length,
      spilling: all("svg.plan g").filter(
        g => !within(box(g.querySelector("text")), box(g.querySelector("rect")))).length,
      cut_off: all("svg text, svg rect").filter(x => !within(box(x), box(x.closest("svg")))).length,
      tiny: rects.filter(rect => rect.height < 16).length,
      too_wide: page.documentElement.scrollWidth > frame.clientWidth,
      foreign: all("script, img, a, link, [onerror]").length,
    };
  });
  document.body.textContent = JSON.stringify(found);
};
"""


def test_pages_are_laid_out_well_in_a_browser(tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("Chromium is not installed")
    jobs = [grid(3, 1), grid(25, 20), grid(500, 1), grid(1, 500), hostile()]
    frames = ""
    for number, job in enumerate(jobs):
        (tmp_path / f"{number}.html").write_text(render(job, HOSTILE), encoding="utf-8")
        frames += f'<iframe src="{number}.html" width="1100" height="900"></iframe>'
    (tmp_path / "all.html").write_text(f"<script>{MEASURE}</script><body>{frames}</body>")
    flags = """--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom
        --disable-background-networking --disable-component-update --allow-file-access-from-files"""
    command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    command += ["--no-sandbox"] * (os.geteuid() == 0) + [(tmp_path / "all.html").as_uri()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    found = json.loads(unescape(re.search(r"<body>(\[.*\])", done.stdout)[1]))
    faults = dict.fromkeys(("overlapping", "spilling", "cut_off", "tiny", "too_wide", "foreign"), 0)
    plain = faults | {"title": HOSTILE, "goals": [], "marks": 0}
    assert found[:-1] == [plain | {"actions": n} for n in (3, 500, 500, 500)]
    assert found[-1] == plain | {"actions": 2, "goals": [HOSTILE], "marks": 3}
