"""Text cannot forge a line, and numbers are rounded in the direction that keeps a claim true."""

import json
import random
import sys
import unicodedata
from fractions import Fraction

import pytest

from portfolio.display import escape, float_down, float_up, say, text_down, text_up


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
        written = [text_down(number), json.dumps(low), json.dumps(high), text_up(number)]
        values = [Fraction(text) for text in written]
        assert values[0] <= values[1] <= number <= values[2] <= values[3]
        assert values[3] - values[0] <= number / 10**10 + Fraction(1, 10**300)
        assert (text_down(low), text_up(high)) == (written[0], written[3])
