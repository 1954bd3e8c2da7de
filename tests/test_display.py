"""Text cannot forge a line, and numbers are rounded in the direction that keeps a claim true."""

import json
import random
import sys
import unicodedata
from contextlib import nullcontext
from fractions import Fraction
from types import SimpleNamespace

import pytest

from portfolio.cli.main import main
from portfolio.display import escape, float_down, float_up, say, text_down, text_up
from portfolio.result import duration_fields
from portfolio.rpc.jobs import JobInfo


def test_no_control_character_or_separator_survives():
    escaped = escape("".join(map(chr, range(sys.maxunicode + 1))))
    assert not {unicodedata.category(x) for x in set(escaped)} & {"Cc", "Cf", "Cs", "Zl", "Zp"}
    assert escape(escaped) == escaped


def test_ordinary_text_stays_and_the_rest_is_legible(capsys):
    say("(größe 箱) C:\\tasks", "a\r\x1b[2K\nb\u202e\x9b")
    assert capsys.readouterr().out == "(größe 箱) C:\\tasks\na\\r\\x1b[2K\\nb\\u202e\\x9b\n"


@pytest.mark.parametrize("text", ["0", "31", "0.1", "17.32", "0.00001", "1" + "0" * 40, "-2.5"])
def test_a_short_decimal_is_shown_as_it_is(text):
    number = Fraction(text)
    assert text_down(number) == text_up(number) == text
    for rounded in float_down(number), float_up(number):
        assert Fraction(json.dumps(rounded)) == number


def test_rounding_has_a_direction_and_stays_close():
    draw = random.Random(1)
    for _ in range(3000):
        near = Fraction(draw.randrange(1, 1000), draw.choice([1, 3, 10, 7000]))
        nudge = Fraction(draw.choice([-1, 0, 1]), 10 ** draw.randrange(5, 30))
        number = (near + nudge) * Fraction(10) ** draw.choice([0, 0, 0, 11, 15, 400, -20, -400])
        low, high = float_down(number), float_up(number)
        assert Fraction(json.dumps(low)) <= number <= Fraction(json.dumps(high))
        assert Fraction(high) - Fraction(low) <= number / 10**15 + Fraction(1, 10**300)
        below, above = Fraction(text_down(number)), Fraction(text_up(number))
        assert below <= number <= above <= below + number / 10**10
        assert Fraction(text_down(low)) <= number <= Fraction(text_up(high))


def test_a_listing_of_jobs_has_one_line_for_each(monkeypatch, capsys):
    job = JobInfo(
        id="1",
        name="a\n2  optimal",
        state="queued",
        priority=10,
        submitted=0.0,
        duration_bound=0.9999999999999999,
    )
    client = SimpleNamespace(jobs=lambda unfinished: iter([job]))
    monkeypatch.setattr("portfolio.cli.jobs.connect", lambda args: nullcontext(client))
    assert main(["jobs"]) == 0
    _, row = capsys.readouterr().out.splitlines()
    assert row.split()[-4:] == ["0.999999999999", "-", "a\\n2", "optimal"]


@pytest.mark.parametrize("duration", [1, Fraction(1, 3), Fraction(10, 3), 1 + Fraction(1, 10**20)])
@pytest.mark.parametrize("gap", [0, Fraction(1, 10**20), Fraction(1, 7)])
def test_a_duration_and_its_bound_are_equal_floats_only_if_they_are_equal(duration, gap):
    fields = duration_fields(duration, duration - gap)
    assert (fields["duration_bound"] < fields["duration"]) == (gap > 0)
    assert gap == 0 or fields["duration_bound"] <= duration - gap
    assert 0 < gap < 1e-9 or fields["duration"] == float(duration)
