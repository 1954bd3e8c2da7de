"""Types, objects and parameters: everything written as a typed list."""

from collections.abc import Iterator

from portfolio.errors import Unsupported
from portfolio.trusted.read.sexpr import Fault, Node, expected, head, undeclared
from portfolio.trusted.read.text import quote


def name_at(node: Node, index: int, what: str) -> str:
    word = node[index] if index < len(node) else None
    if not isinstance(word, str) or word[0] in "?:" or word == "-":
        raise expected(node, index, what)
    return word


class Universe:
    """The types and objects of a task. Declare all types, then all objects, then ask."""

    def __init__(self, types: list[Node], objects: list[Node], notes: list[str]) -> None:
        self._parents: dict[str, dict[str, tuple[Node, int]]] = {"object": {}}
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
        self.types = {kind: tuple(names) for kind, names in members.items()}

    def variables(self, node: Node, start: int) -> Iterator[tuple[int, str, str]]:
        """Each variable in `node[start:]`: its index, its name, and its key in `types`."""
        for index, name, kinds in self._typed_list(node, start):
            if name[0] != "?" or len(name) == 1:
                raise expected(node, index, "a variable such as ?x")
            self._refuse_comma(node, index)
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
            for position, name in names:
                yield position, name, kinds
            names = []
            index += 1
        for position, name in names:
            yield position, name, ()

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
            if not declaring and name not in self._parents:
                if name == "number":
                    raise Fault(node, index, "numeric parameters are not supported", Unsupported)
                raise undeclared(node, index, "type", name, self._parents)
        return tuple(kinds)

    def _check_name(self, node: Node, index: int, name: str, what: str) -> None:
        if name[0] in "?:":
            raise expected(node, index, what)
        self._refuse_comma(node, index)

    def _refuse_comma(self, node: Node, index: int) -> None:
        # Taking `a, b` as two names, one with a comma, would silently change the task.
        if node[index][-1] == "," or node[index][0] == ",":
            raise Fault(node, index, f"{quote(node[index])}: separate names by spaces, not commas")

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
