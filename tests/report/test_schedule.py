from xml.etree import ElementTree

import pytest

from portfolio.report.page import render
from portfolio.result import Bounds, Resource, Result, ScheduledAction, Status
from tests.report.test_page import HOSTILE


def page(*actions, bound=1.5, resources=()):
    schedule = tuple(ScheduledAction(start=a, action=name, duration=d) for a, name, d in actions)
    duration = max((start + (length or 0) for start, _, length in actions), default=0)
    known = {"lower_bound": 0, "makespan": None, "duration": duration, "duration_bound": bound}
    history = (Bounds(time=0.5, **known),)
    known |= {"schedule": schedule, "history": history, "resources": resources}
    text = render(Result(status=Status.FEASIBLE, **known), "t")
    return ElementTree.fromstring(text[text.index("<body>") : text.index("</html>")])


@pytest.mark.parametrize("unit", [0.001, 1, 1e6])
def test_bars_are_placed_by_their_times(unit):
    body = page((0, "(a)", unit), (unit, HOSTILE, 3 * unit), (4 * unit, "(c)", None), bound=unit)
    (x, width), (next_x, next_width) = (
        (float(bar.get("x")), float(bar.get("width")))
        for bar in body.iterfind(".//g[@class='span']/rect")
    )
    assert next_x == pytest.approx(x + width, abs=1.5)
    assert next_width == pytest.approx(3 * width, abs=4)
    assert body.find(".//path[@class='line refuted']").get("d").startswith(f"M{next_x:g}")
    assert len(body.findall(".//g[@class='instant']")) == 1
    assert body.find(".//script") is None
    assert "duration" in body.find(".//section[@id='bounds']").itertext()


def test_a_long_plan_has_an_overview_and_odd_ones_have_a_page():
    assert len(page(*((n, "(a)", 2) for n in range(99))).findall(".//svg[@class='schedule']")) == 2
    assert "the plan is empty" in "".join(page(bound=0).itertext())
    assert page((0, "(a)", None), bound=0).find(".//g[@class='instant']") is not None


def test_a_machine_has_a_lane_and_a_resource_its_load():
    machine = Resource(name=HOSTILE, capacity=1, actions=(0, 2), amounts=(1, 1))
    crew = Resource(name="(crew)", capacity=4, actions=(0, 1, 2), amounts=(1, 2, 2))
    body = page((0, "(a x)", 2), (1, "(b)", 2), (2, "(c)", 2), resources=(machine, crew))
    lane, load = body.iterfind(".//g[@class='lane']")
    assert len({bar.get("y") for bar in lane.iter("rect")}) == 1
    assert [title.text[:3] for title in lane.iterfind("g/title")] == ["(a ", "(c)"]
    assert load.find("path[@class='load']/title").text == "up to 4 of 4 in use"
    assert body.find(".//script") is None


def test_times_beyond_floats_are_written_and_not_drawn():
    body = page((0, "(a)", 10**400), bound=10**400)
    assert "1" + "0" * 400 in "".join(body.itertext())
    assert body.find(".//svg[@class='schedule']") is None
