import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pytest

from portfolio.kernels import library
from portfolio.kernels.library import kernels, system_linker
from portfolio.trusted import code_cache, compiler, gradual, linking
from portfolio.trusted.compiled import (
    Floats,
    Int32s,
    Int64s,
    bound,
    compiled,
    is_cached,
    is_installed,
    zeros,
)
from portfolio.trusted.fingerprint import symbol
from scripts.puzzles import hanoi
from tests.support.serving import write


class Sums(NamedTuple):
    halves: Floats
    scale: int


def add(sums: Sums, numbers: Int32s, count: int) -> int:
    for place in range(count):
        sums.halves[0] += sums.scale * numbers[place] / 2
    return count


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return tmp_path / "portfolio" / "kernels" / symbol(add)


def total():
    linking.load.cache_clear()
    sums, numbers = Sums(zeros(Floats, 1), 3), zeros(Int32s, 2)
    numbers[0], numbers[1] = 5, -2
    assert compiled(add)(sums, numbers, 2) == 2
    return sums.halves[0]


def test_a_bound_kernel_keeps_its_buffers_and_counts_its_arguments():
    sums, numbers = Sums(zeros(Floats, 1), 2), zeros(Int32s, 1)
    numbers[0] = 7
    run = bound(add, sums, numbers)
    del numbers
    assert (run(1), run(1), sums.halves[0]) == (1, 1, 14)
    with pytest.raises(ValueError, match="zip"):
        run()


@pytest.mark.parametrize(
    ("halves", "numbers"),
    [
        (zeros(Floats, 1), zeros(Int64s, 2)),
        (zeros(Floats, 1), np.zeros(2, np.float32)),
        (zeros(Floats, 1), np.zeros(2, np.dtype(np.int32).newbyteorder())),
        (zeros(Int64s, 1), zeros(Int32s, 2)),
    ],
)
def test_a_buffer_of_another_kind_is_refused(halves, numbers):
    with pytest.raises(TypeError, match="wants items of format"):
        compiled(add)(Sums(halves, 3), numbers, 2)


def test_code_is_kept_and_built_again_if_damaged(stored, monkeypatch):
    assert not is_cached(add)
    assert total() == 4.5 and is_cached(add)
    code = stored.read_bytes()
    stored.write_bytes(code[:-9])
    assert total() == 4.5 and len(stored.read_bytes()) > len(code) - 9
    monkeypatch.delattr(compiler, "build")
    assert total() == 4.5


def test_a_kernel_runs_where_nothing_can_be_cached(monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", os.devnull)
    assert total() == 4.5 and not is_cached(add)


@pytest.mark.parametrize("bits", [0o020, 0o002])
@pytest.mark.parametrize("part", ["file", "folder"])
def test_code_that_others_can_write_is_not_run(stored, part, bits):
    code_cache.write(symbol(add), b"planted")
    assert is_cached(add)
    path = stored if part == "file" else stored.parent
    path.chmod(path.stat().st_mode | bits)
    assert not is_cached(add) and total() == 4.5


def test_code_of_another_user_is_not_run(stored, monkeypatch):
    code_cache.write(symbol(add), b"planted")
    monkeypatch.setattr(os, "geteuid", lambda: stored.stat().st_uid + 1)
    assert not is_cached(add) and total() == 4.5


SOURCE = """
class Pair(NamedTuple):
    left: int
    right: int

LIMIT, WEIGHTS = 3, (1, 2)

def inner(x, step=1):
    return min(x + step, LIMIT)

def outer(x):
    return inner(x) * 10

def unrelated():
    return 5

def kernel(pair: Pair, items: Int32s) -> int:
    return outer(pair.left) + WEIGHTS[0] + items[0]
"""


def kernel_of(source):
    scope = {"__name__": "example", "NamedTuple": NamedTuple, "Int32s": Int32s, "Int64s": Int64s}
    exec(source, scope)
    return scope["kernel"]


@pytest.mark.parametrize(
    ("old", "new", "result"),
    [
        ("= 3, (1, 2)", "= 2, (1, 2)", 21),
        ("(1, 2)", "(4, 2)", 34),
        ("step=1", "step=0", 21),
        ("x + step", "x - step", 11),
        ("* 10", "* 11", 34),
        ("left: int\n    right: int", "right: int\n    left: int", None),
        ("items: Int32s", "items: Int64s", None),
    ],
)
def test_an_edit_of_anything_that_a_kernel_uses_gives_new_code(old, new, result):
    before, after = kernel_of(SOURCE), kernel_of(SOURCE.replace(old, new))
    assert symbol(before) != symbol(after)
    if result:
        arguments = (2, 0), zeros(Int32s, 1)
        assert (compiled(before)(*arguments), compiled(after)(*arguments)) == (31, result)


def test_other_edits_keep_the_code():
    edited = "# A comment moves every line.\n" + SOURCE.replace("return 5", "return 6")
    assert symbol(kernel_of(SOURCE)) == symbol(kernel_of(edited))


def test_a_global_that_the_symbol_does_not_cover_cannot_be_compiled():
    source = SOURCE.replace("(1, 2)", "__import__('numpy').arange(2)")
    with pytest.raises(Exception, match="'WEIGHTS' is not defined"):
        compiled(kernel_of(source))


@pytest.mark.skipif(not system_linker(), reason="there is no linker")
def test_the_library_holds_every_kernel():
    """Another process has built it, so this also shows that symbols are the same in all."""
    assert [kernel for kernel in kernels() if not is_installed(kernel)] == []


def allocate(count: int) -> int:
    return len([0] * count)


@pytest.mark.parametrize(
    ("kernel", "linker", "error"),
    [(allocate, "ld", TypeError), (add, "false", subprocess.CalledProcessError)],
)
def test_a_failed_build_is_an_error(tmp_path, monkeypatch, kernel, linker, error):
    monkeypatch.setattr(library, "ProcessPoolExecutor", ThreadPoolExecutor)
    monkeypatch.setattr(library, "kernels", lambda: [kernel])
    monkeypatch.setattr(library, "system_linker", lambda: linker)
    with pytest.raises(error):
        library.build(tmp_path / "kernels.so")
    assert not (tmp_path / "kernels.so").exists()


def test_machine_code_is_used_once_it_pays_and_fits(monkeypatch):
    monkeypatch.setattr(gradual, "_loaded", set())
    assert gradual.fastest(add, gradual.COMPILING - 1) is add
    assert gradual.fastest(add, gradual.COMPILING, memory=100 << 20) is add
    linking.object_code(add)
    assert gradual.fastest(add, gradual.LOADING - 1) is add
    assert gradual.fastest(add, gradual.LOADING, memory=1 << 20) is add
    assert gradual.fastest(add, gradual.LOADING, memory=100 << 20) is not add


WITHOUT_EXECUTABLE_MEMORY = """
import ctypes, sys
from portfolio.cli.main import run
from portfolio.trusted import linking
PR_SET_MDWE, REFUSE_EXEC_GAIN = 65, 1
if ctypes.CDLL(None).prctl(PR_SET_MDWE, *map(ctypes.c_ulong, (REFUSE_EXEC_GAIN, 0, 0, 0))):
    sys.exit(77)
from portfolio.trusted.verify.drat import reading
reading.SMALL = 0  # so that even a short proof needs machine code
linking.LIBRARY += sys.argv.pop(1)
run()
"""


@pytest.mark.skipif(sys.platform != "linux" or not system_linker(), reason="needs Linux's linker")
def test_verify_needs_no_memory_that_is_both_written_and_executed(tmp_path, pytestconfig):
    def python(*words):
        line = [sys.executable, *words]
        return subprocess.run(line, cwd=pytestconfig.rootpath, capture_output=True, text=True)

    proof = tmp_path / "proof"
    files = write(tmp_path, hanoi(3))
    solved = python(
        "-m", "portfolio", "solve", *files, "--solver", "glucose", "--certificate", proof
    )
    assert solved.returncode == 0, solved.stderr
    installed = python("-c", WITHOUT_EXECUTABLE_MEMORY, "", "verify", proof, *files)
    if installed.returncode == 77:
        pytest.skip("this system cannot forbid such memory")
    assert installed.returncode == 0, installed.stderr
    lacking = python("-c", WITHOUT_EXECUTABLE_MEMORY, ".missing", "verify", proof, *files)
    assert lacking.returncode > 0 and "install the package again" in lacking.stderr
