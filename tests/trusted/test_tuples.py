"""The quick named tuples must do all that those of `typing` do."""

import copy
import pickle
import typing

import pytest

from portfolio.trusted.tuples import NamedTuple


class Point(NamedTuple):
    """A place."""

    x: int
    count: int = 2  # It hides a method of tuples.
    name: "str | None" = None

    @property
    def total(self):
        return self.x + self.count


class Other(NamedTuple):
    name: str
    x: int
    y: int


class Empty(NamedTuple):
    pass


Usual = typing.NamedTuple("Point", [("x", int), ("count", int), ("name", str)])  # noqa: UP014


def test_it_is_made_read_and_shown_as_usual():
    ours, usual = Point(1, name="a"), Usual(1, 2, "a")
    assert (ours, hash(ours), repr(ours)) == (usual, hash(usual), repr(usual))
    assert (ours.x, ours.count, ours.name, ours.total) == (1, 2, "a", 3)
    assert (ours._fields, ours._asdict()) == (usual._fields, usual._asdict())
    assert (Point.__doc__, Point._field_defaults) == ("A place.", {"count": 2, "name": None})
    assert (Empty(), repr(Empty())) == ((), "Empty()")


def test_classes_of_one_size_keep_their_own_fields():
    other = Other(y=3, x=2, name="b")
    assert other._asdict() == {"name": "b", "x": 2, "y": 3} and not isinstance(other, Point)
    assert not hasattr(other, "total") and not hasattr(other, "field0")


@pytest.mark.parametrize("point", [Point(1, 5, "a"), Empty()])
def test_copies_keep_their_class(point):
    kind = type(point)
    copies = pickle.loads(pickle.dumps(point)), copy.deepcopy(point), kind._make(point)
    assert {(type(x), x) for x in (*copies, point._replace())} == {(kind, point)}
    assert Point(1)._replace(name="b", x=4) == (4, 2, "b")


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: Point(),
        lambda: Point(1, 2, 3, 4),
        lambda: Point(1, y=2),
        lambda: Point._make([1]),
        lambda: Point(1)._replace(y=2),
        lambda: setattr(Point(1), "x", 2),
        lambda: setattr(Point(1), "y", 2),
    ],
)
def test_misuse_is_refused(misuse):
    with pytest.raises((TypeError, ValueError, AttributeError)):
        misuse()


def test_a_default_cannot_slip_to_a_later_field():
    with pytest.raises(TypeError, match="default"):

        class Wrong(NamedTuple):
            x: int = 1
            y: int
