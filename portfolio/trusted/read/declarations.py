"""Types, objects and parameters: everything written as a typed list."""

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

from portfolio.errors import Unsupported
from portfolio.trusted.read.sexpr import Fault, Node, expected, head, undeclared
from portfolio.trusted.read.text import quote

Scope = dict[str, str]  # from a variable as written to its name in the model

_COMMAS = ",\uff0c\u3001"
_COMMENTS = "//", "/*", "#", "%", "--", "\uff1b"
#: What separates words or starts a comment in another language, with the wide ;:() and typeset ..."
_NOT_IN_NAMES = *_COMMAS, "//", "/*", "..", *":\uff1b\uff1a\uff08\uff09\u2026\u201c\u201d"


def name_at(node: Node, index: int, what: str) -> str:
    word = node[index] if index < len(node) else None
    if not isinstance(word, str) or word[0] in "?:" or word == "-":
        raise expected(node, index, what)
    return word


def _looks_like_a_name(word: str) -> bool:
    """PDDL allows only ASCII letters, digits, `-` and `_`, but people use far more."""
    if any(mark in word for mark in _NOT_IN_NAMES) or word[-1] == ".":
        return False
    if word[0].isalnum() or word[0] == "_":
        return True
    if word[0].isascii() and word[0] not in "$@&!+":
        return False
    from unicodedata import category

    return any(x.isalnum() or category(x) == "So" for x in word)


def _no_name(node: Node, index: int, what: str) -> Fault:
    fault = expected(node, index, what)
    if any(comma in node[index] for comma in _COMMAS):
        fault.cause += ": separate names by spaces, not commas"
    elif any(mark in node[index] for mark in _COMMENTS):
        fault.cause += ": only ';' starts a comment"
    return fault


def _shape(word: str) -> str:
    """What is left of a word without its letters and digits: `#1` and `#22` have one shape."""
    return re.sub(r"\w+", "a", word)


class Universe:
    """The types and objects of a task. Declare all types, then all objects, then ask."""

    def __init__(
        self, types: list[Node], objects: list[Node], others: list[Node], notes: list[str]
    ) -> None:
        """`others` are the sections in which the types and objects are used."""
        self._objects, self._others = objects, others
        self._parents: dict[str, dict[str, tuple[Node, int]]] = {"object": {}}
        self._notes = notes
        for section in types:
            for index, name, parents in self._typed_list(section, 1, declaring=True):
                self._check_name(section, index, name, "a type's name")
                self._parents.setdefault(name, {})
                for parent in parents:
                    self._parents.setdefault(parent, {})
                    if not name == parent == "object":
                        self._parents[name][parent] = section, index
        self._refuse_cycles()

        self.objects: dict[str, tuple[str, ...]] = {}
        for section in objects:
            for index, name, kinds in self._typed_list(section, 1):
                self._check_name(section, index, name, "an object's name")
                followed = len(self._parents) > 1 and not kinds and index + 1 < len(section)
                if name[-1] == "-" and followed and _shape(name) not in self._used_shapes:
                    # As in `jug- pott`. Before a type, a name may well end in a dash.
                    raise undeclared(section, index + 1, "type", section[index + 1], self._parents)
                before = self.objects.get(name, ())
                if before and kinds and set(kinds) != set(before):
                    notes.append(f"object {name} is declared with several types, and has them all")
                self.objects[name] = tuple(dict.fromkeys(before + kinds)) if before else kinds

        members: dict[str, list[str]] = {name: [] for name in self._parents}
        above: dict[tuple[str, ...], set[str]] = {}
        for name, kinds in self.objects.items():
            if kinds not in above:
                above[kinds] = self._ancestors(kinds)
            for kind in above[kinds]:
                members[kind].append(name)
            if name in members and name not in above[kinds]:
                notes.append(
                    f"{name} is read as an object: if the type is meant, put '-' before it"
                )
        self.types = {kind: tuple(names) for kind, names in members.items()}

    def _check_name(self, node: Node, index: int, name: str, what: str) -> None:
        """In a list, any word would pass for one more name, and silently change the task.

        So an odd word is a name only if the task goes on to use it, or one of the same shape.
        """
        if not name or name[0] in "?:" or name[-1] == "," or name[0] == "-":
            raise _no_name(node, index, what)
        if not _looks_like_a_name(name) and _shape(name) not in self._used_shapes:
            raise _no_name(node, index, what)

    @cached_property
    def _used_shapes(self) -> set[str]:
        words = {
            b for node in self._objects for a, b in pairwise(node) if a == "-" and type(b) is str
        }
        todo = list(self._others)
        for node in todo:
            words.update(item for item in node[1:] if isinstance(item, str))
            todo += [item for item in node if isinstance(item, list)]
        return set(map(_shape, words - {"-"}))

    def term(self, node: Node, index: int, scope: Scope) -> str:
        """The object or the variable that `node[index]` names."""
        word = node[index]
        if not isinstance(word, str):
            raise expected(node, index, f"an object or a variable in {quote(node[0])}")
        if word in scope:
            return scope[word]
        if word[0] == "?":
            fault = undeclared(node, index, "variable", word, scope)
            if not scope:
                fault.cause += ": no :parameters or quantifier declares any here"
            raise fault
        if word not in self.objects:
            missing = "" if self.objects or f"?{word}" in scope else "the problem's :objects"
            raise undeclared(node, index, "object", word, [*self.objects, *scope], missing)
        return word

    def variables(
        self, node: Node, start: int, binding: bool = True
    ) -> Iterator[tuple[int, str, str]]:
        """Each variable in `node[start:]`: its index, its name, and its key in `types`.

        Those that declare the arguments of a predicate or a function are not `binding`.
        """
        for index, name, kinds in self._typed_list(node, start, strict=binding):
            if name[0] != "?" or len(name) == 1 or name[-1] in _COMMAS:
                raise _no_name(node, index, "a variable such as ?x")
            if len(kinds) < 2:
                yield index, name, kinds[0] if kinds else "object"
                continue
            key = f"(either {' '.join(sorted(kinds))})"
            if key not in self.types:
                self.types[key] = tuple({o: 0 for kind in sorted(kinds) for o in self.types[kind]})
            yield index, name, key

    def _typed_list(
        self, node: Node, start: int, declaring: bool = False, strict: bool = True
    ) -> Iterator[tuple[int, str, tuple[str, ...]]]:
        """Each name with its index and its types: none, one, or those of an `either`."""
        names: list[tuple[int, str]] = []
        last: tuple[str, ...] = ()
        index = start
        while index < len(node):
            word = node[index]
            if not isinstance(word, str):
                raise expected(node, index, "a name")
            if word == "-":
                index += 1
            elif word[0] == "-":  # as in `?x -pot`
                pass
            elif word[-1] == "-" and self._is_type(node, index + 1):  # as in `?x- pot`
                names.append((index, word[:-1]))
                index += 1
            else:
                names.append((index, word))
                index += 1
                continue
            kinds = self._type_at(node, index, declaring)
            if strict and not names and last and kinds != ("object",):
                self._second_type(node, index, kinds, last)
            for position, name in names:
                yield position, name, kinds
            names, last = [], kinds
            index += 1
        for position, name in names:
            yield position, name, ()

    def _second_type(
        self, node: Node, index: int, kinds: tuple[str, ...], last: tuple[str, ...]
    ) -> None:
        """Generators write `- t` for an empty group of objects. People mean a second type."""
        cause = f"no name stands before '- {' '.join(kinds)}'"
        if node[0] in (":objects", ":constants"):
            self._notes.append(f"{cause} in {node[0]}, so it declares nothing")
        elif kinds != last:
            raise Fault(node, index, f"{cause}: a name takes one type, or (either ...)")

    def _is_type(self, node: Node, index: int) -> bool:
        return index < len(node) and (isinstance(node[index], list) or node[index] in self._parents)

    def _type_at(self, node: Node, index: int, declaring: bool) -> tuple[str, ...]:
        places = [(node, index)]
        if index < len(node) and head(either := node[index]) == "either":
            places = [(either, i) for i in range(1, max(2, len(either)))]
        kinds: dict[str, None] = {}
        for node, index in places:
            name = name_at(node, index, "a type").removeprefix("-")
            kinds[name] = None
            if declaring or name[:1] == "-":
                self._check_name(node, index, name, "a type")
            elif name not in self._parents:
                if name == "number":
                    raise Fault(node, index, "numeric parameters are not supported", Unsupported)
                missing = "" if len(self._parents) > 1 else "the domain's :types"
                raise undeclared(node, index, "type", name, self._parents, missing)
        return tuple(kinds)

    def _ancestors(self, kinds: tuple[str, ...]) -> set[str]:
        found = {"object", *kinds}
        todo = list(found)
        while todo:
            new = self._parents[todo.pop()].keys() - found
            found |= new
            todo += new
        return found

    def _refuse_cycles(self) -> None:
        done: set[str] = set()
        for start in self._parents:
            path = {start: iter(self._parents[start])}
            while path:
                name = next(reversed(path))
                parent = next(path[name], None)
                if parent is None:
                    done.add(name)
                    path.popitem()
                elif parent in path:
                    cycle = [*list(path)[list(path).index(parent) :], parent]
                    cause = f"cyclic types: the cycle is {quote(' - '.join(cycle))}"
                    raise Fault(*self._parents[name][parent], cause)
                elif parent not in done:
                    path[parent] = iter(self._parents[parent])
