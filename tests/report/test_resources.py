"""The lanes and loads of the example shop and project, as a browser lays them out."""

import json
import os
import re
import shutil
import subprocess
from html import unescape

import pytest

import portfolio
from portfolio.report.page import render
from tests.support.running import ROOT

MEASURE = """
const box = (node) => node.getBoundingClientRect().toJSON();
const label = (node) => node && {text: node.lastChild.textContent, ...box(node)};
const lanes = (page) => [...page.querySelectorAll(".lane")].map((lane) => {
  const load = lane.querySelector(".load"), capacity = lane.querySelector(".capacity");
  return {
    name: label(lane.querySelector("text")),
    bars: [...lane.querySelectorAll(".span")].map((bar) => ({
      action: bar.querySelector("title").textContent.split("\\n")[0],
      label: label(bar.querySelector("text")),
      ...box(bar.querySelector("rect")),
      row: box([...page.querySelectorAll("svg > .span")].find(
        (row) => row.firstChild.textContent == bar.firstChild.textContent).querySelector("rect")),
    })),
    load: load && box(load),
    capacity: capacity && box(capacity),
  };
});
onload = () => {
  const pages = [...document.querySelectorAll("iframe")].map((frame) => frame.contentDocument);
  document.body.textContent = JSON.stringify(pages.map(lanes));
};
"""
FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom
    --disable-background-networking --disable-component-update --allow-file-access-from-files"""


@pytest.fixture(scope="module")
def lanes(tmp_path_factory):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("Chromium is not installed")
    folder, names = tmp_path_factory.mktemp("pages"), ("shop", "project")
    config = portfolio.Source("mine.toml", b'[[member]]\nkind = "schedule"\n')
    for name in names:
        problem = ROOT / "examples" / name / "problem.pddl"
        result = portfolio.solve(problem, portfolio.Options(config=config))
        (folder / f"{name}.html").write_text(render(result, name), encoding="utf-8")
    frames = "".join(f'<iframe src="{name}.html" width="1100"></iframe>' for name in names)
    (folder / "all.html").write_text(f"<script>{MEASURE}</script><body>{frames}</body>")
    command = [browser, *FLAGS.split(), f"--user-data-dir={folder / 'profile'}"]
    if os.geteuid() == 0:
        command.append("--no-sandbox")
    command.append((folder / "all.html").as_uri())
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    return dict(zip(names, json.loads(unescape(re.search(r"<body>(\[.*\])", done.stdout)[1]))))


def test_each_machine_has_a_lane_of_labelled_bars_that_do_not_overlap(lanes):
    machines = [lane["name"]["text"][1:-1].split()[-1] for lane in lanes["shop"]]
    assert sorted(machines) == ["drill", "lathe", "mill", "saw"]
    for machine, lane in zip(machines, lanes["shop"]):
        bars = sorted(lane["bars"], key=lambda bar: bar["left"])
        assert len(bars) == 5
        for before, bar in zip([lane["name"], *bars], bars):
            _, part, used, *_ = bar["action"].split()
            assert used == machine
            assert bar["left"] == pytest.approx(bar["row"]["left"], abs=1)
            assert before["right"] <= bar["left"]
            assert bar["left"] <= bar["label"]["left"] < bar["label"]["right"] <= bar["right"]
            assert bar["label"]["text"].startswith(part[:2])
            assert machine not in bar["label"]["text"]


def test_each_resource_has_a_load_under_its_capacity(lanes):
    first, second = lanes["project"]
    assert {first["name"]["text"], second["name"]["text"]} == {"(spare workers)", "(spare ladders)"}
    assert first["load"]["bottom"] < second["capacity"]["top"]
    for lane in first, second:
        load, capacity = lane["load"], lane["capacity"]
        assert load["height"] > 20 and load["width"] > 500
        assert lane["name"]["right"] < load["left"]
        assert capacity["top"] - 1 <= load["top"] and load["right"] <= capacity["right"] + 1
