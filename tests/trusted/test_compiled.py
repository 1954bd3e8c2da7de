import os
from typing import NamedTuple

import pytest

from portfolio.trusted import compiled, linking
from portfolio.trusted.compiled import Floats, Int32s, Int64s, zeros


class Sums(NamedTuple):
    halves: Floats
    scale: int


def add(sums: Sums, numbers: Int32s, count: int) -> int:
    for place in range(count):
        sums.halves[0] += sums.scale * numbers[place] / 2
    return count


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.setattr(compiled, "paths", lambda _: ["/dev/null/no", str(tmp_path / "add.o")])
    return tmp_path / "add.o"


def total():
    compiled._load.cache_clear()
    sums, numbers = Sums(zeros(Floats, 1), 3), zeros(Int32s, 2)
    numbers[0], numbers[1] = 5, -2
    assert compiled.compiled(add)(sums, numbers, 2) == 2
    return sums.halves[0]


def test_a_bound_kernel_keeps_its_buffers_and_counts_its_arguments(stored):
    sums, numbers = Sums(zeros(Floats, 1), 2), zeros(Int32s, 1)
    numbers[0] = 7
    run = compiled.bound(add, sums, numbers)
    del numbers
    assert (run(1), run(1), sums.halves[0]) == (1, 1, 14)
    with pytest.raises(ValueError, match="zip"):
        run()


@pytest.mark.parametrize("way", ["_link_directly", "_link_by_llvm"])
def test_either_way_of_linking_gives_the_same(stored, monkeypatch, way):
    if way == "_link_directly" and os.uname().machine != "x86_64":
        pytest.skip("only x86-64 is linked directly")
    monkeypatch.setattr(linking, "link", getattr(linking, way))
    assert total() == 4.5


def test_code_is_kept_where_it_can_be_and_built_again_if_damaged(stored, monkeypatch):
    assert total() == 4.5 and compiled.is_cached(add)
    code = stored.read_bytes()
    stored.write_bytes(code[:-9])
    assert total() == 4.5 and len(stored.read_bytes()) > len(code) - 9
    monkeypatch.delattr(compiled, "_build")
    assert total() == 4.5
    with pytest.raises(TypeError, match="4 bytes"):
        compiled.compiled(add)(Sums(zeros(Floats, 1), 3), zeros(Int64s, 2), 2)
