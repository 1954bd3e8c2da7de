import gzip

import pytest

from portfolio.errors import InputError
from portfolio.trusted.read.files import load, load_task
from portfolio.trusted.read.model import Source
from portfolio.trusted.read.text import MAX_BYTES, decode
from tests.support.random_tasks import sas_task, strips_task


@pytest.mark.parametrize(
    "name",
    [
        "domain.pddl",
        "p01-a-domain.pddl",
        "p01-domain.pddl",
        "domain_p01-a.pddl",
        "domain-p01-a.pddl",
    ],
)
def test_the_domain_is_found_beside_the_problem(tmp_path, name):
    folder = tmp_path / "mes tâches"
    folder.mkdir()
    domain, problem = strips_task(0)
    (folder / name).write_bytes(domain.data)
    (folder / "p01-a.pddl").write_bytes(problem.data)
    assert load_task(None, str(folder / "p01-a.pddl"))[0] == (str(folder / name), domain.data)


def test_a_missing_domain_lists_where_it_was_sought(tmp_path):
    (tmp_path / "p.pddl").write_bytes(strips_task(0)[1].data)
    with pytest.raises(InputError, match="domain.pddl, p-domain.pddl"):
        load_task(None, str(tmp_path / "p.pddl"))


def test_a_sas_file_is_known_by_its_content(tmp_path):
    (tmp_path / "domain.pddl").write_bytes(strips_task(0)[0].data)
    (tmp_path / "p.pddl").write_bytes(sas_task(0).data.decode().upper().encode("utf-16"))
    assert load_task(None, str(tmp_path / "p.pddl"))[0] is None


def test_unreadable_paths(tmp_path):
    for path, cause in [
        (tmp_path / "no", "No such file"),
        (tmp_path, "directory"),
        ("a\0", "path"),
    ]:
        with pytest.raises(InputError, match=cause):
            load(str(path))


def test_a_file_past_the_size_limit(tmp_path):
    with open(tmp_path / "big", "wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 256 MiB"):
        load(str(tmp_path / "big"))


@pytest.mark.parametrize(
    "data",
    [
        pytest.param(gzip.compress(b"(define)", mtime=0), id="gzip"),
        pytest.param(b"\x7fELF\2\1\1\0\0\3", id="program"),
        pytest.param(bytes(100), id="zeros"),
        pytest.param(b"\xff\xfe(\0\0\xd8", id="cut-utf-16"),
    ],
)
def test_binary_files(data):
    with pytest.raises(InputError, match=r"f:1:\d+: this is a binary"):
        decode(Source("f", data))


@pytest.mark.parametrize(
    ("data", "text"),
    [
        ("É\xa0é €".encode("cp1252"), "É é €"),
        ("é à ".encode() + b"\xe9", "é à é"),
        ("é ; ".encode() + b"\xe9", "é ; é"),
        ("\ufeffa\n\ufeffb\u200b".encode(), "a\nb"),
        ("a\u2028b".encode(), "a\nb"),
        ("; a\x85b\nc".encode(), "; a\x85b\nc"),
        (b"a\r\r\nb\rc\r\n\x1a", "a\nb\nc\n"),
    ],
)
def test_decoding(data, text):
    assert decode(Source("f", data)) == text
