"""From a task's files to its model: which file is what, and where a fault lies."""

import gc

from portfolio.errors import InputError
from portfolio.trusted.read.declarations import name_at
from portfolio.trusted.read.model import HOLD_MARK, Model, Source
from portfolio.trusted.read.pddl import read_pddl
from portfolio.trusted.read.sexpr import Document, Fault, Node, expected, head
from portfolio.trusted.read.text import decode, is_legacy, is_sas


def read_model(domain: Source | None, problem: Source) -> Model:
    """Raises `InputError` or `Unsupported`, with the place and the cause."""
    collecting = gc.isenabled()
    gc.disable()  # reading makes millions of lists and no cycles
    try:
        return _read(domain, problem)
    finally:
        if collecting:
            gc.enable()


def _read(domain: Source | None, problem: Source) -> Model:
    sources = [problem] if domain is None else [domain, problem]
    documents: list[Document] = []
    notes: list[str] = []
    for source in sources:
        text = decode(source)
        if is_sas(text):
            if domain is not None:
                raise InputError(
                    f"{source.name}:1:1: a .sas file is a whole task: give it alone, as the problem"
                )
            from portfolio.trusted.read.sas import read_sas

            return read_sas(source.name, text)
        documents.append(Document(source.name, text))
        if is_legacy(source.data):
            notes.append(f"{source.name} is not all UTF-8: the rest was read as Windows-1252")
    try:
        model = read_pddl(*definitions(documents, notes))
    except Fault as fault:
        where = next(filter(None, (document.locate(fault) for document in documents)))
        raise fault.kind(f"{where}: {fault.cause}") from None
    if HOLD_MARK in text:
        from portfolio.trusted.read.holds import read_holds, with_holds

        model = with_holds(model, read_holds(problem.name, text), problem.name)
    return model._replace(notes=(*model.notes, *notes))


def definitions(documents: list[Document], notes: list[str]) -> tuple[Node, Node]:
    """The domain and the problem. One file may hold both."""
    found = [_defined(document) for document in documents]
    first, last = found[0], found[-1]
    if "domain" in first and "problem" in last:
        for kind, used, other in ("domain", 0, -1), ("problem", -1, 0):
            if kind in found[other] and documents[used].text != documents[other].text:
                notes.append(
                    f"the {kind} in {documents[other].name} is ignored: "
                    f"that in {documents[used].name} is used"
                )
        return first["domain"], last["problem"]
    if "domain" in first:
        raise Fault(last["domain"], 1, "expected a problem, but this file defines a domain")
    if len(found) == 1:
        cause = "this PDDL problem needs a domain file, and none was given"
    elif "domain" in last:
        cause = "the files are swapped: give the domain first, then the problem"
    else:
        cause = "expected a domain, but this file defines a problem"
    raise Fault(first["problem"], 1, cause)


def _defined(document: Document) -> dict[str, Node]:
    root = document.root
    found: dict[str, Node] = {}
    for index, node in enumerate(root):
        if head(node) == "in-package":  # from the days when PDDL was read by Lisp
            if list in map(type, node):
                raise expected(root, index, "(in-package NAME)")
            continue
        if head(node) != "define":
            if found:
                raise expected(root, index, "the end of the file (check the parentheses)")
            raise expected(root, index, "PDDL, which starts with '(define', or a .sas file")
        kind = head(node[1]) if len(node) > 1 else ""
        if kind not in ("domain", "problem"):
            raise expected(node, 1, "(domain NAME) or (problem NAME)")
        name_at(node[1], 1, f"the {kind}'s name")
        for position in range(2, len(node[1])):
            if kind == "domain" or not isinstance(node[1][position], str):
                raise expected(node[1], position, f"')' after the {kind}'s name")
        if kind in found:
            raise Fault(node, None, f"a second {kind} starts here: a file may hold only one")
        found[kind] = node
    if not found:
        raise Fault(root, None, "the file is empty, or holds only comments")
    return found
