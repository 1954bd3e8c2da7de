"""Types, objects and parameters: everything written as a typed list."""

import re
from collections.abc import Iterator

from portfolio.errors import Unsupported
from portfolio.trusted.read.sexpr import Fault, Node, expected, head, undeclared
from portfolio.trusted.read.text import quote

Scope = dict[str, str]  # from a variable as written to its name in the model

# PDDL allows ASCII letters, digits, `-` and `_`. We add other scripts, and marks that people put
# within names, but none that separates words or starts a comment in another language.
_NAME = re.compile(r"(?:\w|[^\0-\x7f])(?:[-\w'+@$!?]|[^\0-\x7f]|\.(?=\w))*")
_COMMAS = ",\uff0c\u3001"
_NOT_IN_NAMES = _COMMAS + "\uff1b\uff1a\uff08\uff09\u2026\u201c\u201d"  # wide ;:() and typeset ..."


def name_at(node: Node, index: int, what: str) -> str:
    word = node[index] if index < len(node) else None
    if not isinstance(word, str) or word[0] in "?:" or word == "-":
        raise expected(node, index, what)
    return word


def check_name(node: Node, index: int, name: str, what: str) -> None:
    """In a list, any word would pass for one more name, and silently change the task."""
    if _NAME.fullmatch(name) and (name.isascii() or _is_foreign_name(name)):
        return
    fault = expected(node, index, what)
    if any(comma in name for comma in _COMMAS):
        fault.cause += ": separate names by spaces, not commas"
    elif any(mark in node[index] for mark in ("//", "/*", "#", "%", "--", "\uff1b")):
        fault.cause += ": only ';' starts a comment"
    raise fault


def _is_foreign_name(name: str) -> bool:
    from unicodedata import category

    return not any(mark in name for mark in _NOT_IN_NAMES) and any(
        letter.isalnum() or category(letter) == "So" for letter in name
    )


class Universe:
    """The types and objects of a task. Declare all types, then all objects, then ask."""

    def __init__(self, types: list[Node], objects: list[Node], notes: list[str]) -> None:
        self._parents: dict[str, dict[str, tuple[Node, int]]] = {"object": {}}
        self._notes = notes
        for section in types:
            for index, name, parents in self._typed_list(section, 1, declaring=True):
                check_name(section, index, name, "a type's name")
                self._parents.setdefault(name, {})
                for parent in parents:
                    self._parents.setdefault(parent, {})
                    if not name == parent == "object":
                        self._parents[name][parent] = section, index
        self._refuse_cycles()

        self.objects: dict[str, tuple[str, ...]] = {}
        for section in objects:
            for index, name, kinds in self._typed_list(section, 1):
                check_name(section, index, name, "an object's name")
                typed = len(self._parents) > 1
                if name[-1] == "-" and typed and not kinds and index + 1 < len(section):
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

    def variables(self, node: Node, start: int) -> Iterator[tuple[int, str, str]]:
        """Each variable in `node[start:]`: its index, its name, and its key in `types`."""
        for index, name, kinds in self._typed_list(node, start):
            if name[0] != "?" or len(name) == 1:
                raise expected(node, index, "a variable such as ?x")
            check_name(node, index, name[1:], "a variable such as ?x")
            if len(kinds) < 2:
                yield index, name, kinds[0] if kinds else "object"
                continue
            key = f"(either {' '.join(sorted(kinds))})"
            if key not in self.types:
                self.types[key] = tuple({o: 0 for kind in sorted(kinds) for o in self.types[kind]})
            yield index, name, key

    def _typed_list(
        self, node: Node, start: int, declaring: bool = False
    ) -> Iterator[tuple[int, str, tuple[str, ...]]]:
        """Each name with its index and its types: none, one, or those of an `either`."""
        names: list[tuple[int, str]] = []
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
            if not names and kinds != ("object",):
                self._type_of_nothing(node, index, start, kinds)
            for position, name in names:
                yield position, name, kinds
            names = []
            index += 1
        for position, name in names:
            yield position, name, ()

    def _type_of_nothing(self, node: Node, index: int, start: int, kinds: tuple[str, ...]) -> None:
        """Generators write `- t` for an empty group of objects. People mean a second type."""
        cause = f"no name stands before '- {' '.join(kinds)}'"
        if node[0] not in (":objects", ":constants"):
            raise Fault(node, index, f"{cause}: a name takes one type, or (either ...)")
        if index > start + 1:
            self._notes.append(f"{cause} in {node[0]}, so it declares nothing")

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
                check_name(node, index, name, "a type")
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
