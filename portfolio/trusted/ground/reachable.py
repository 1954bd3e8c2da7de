"""The atoms and actions that can be reached if deletes and hard conditions are ignored."""

from collections.abc import Iterable
from itertools import product
from math import prod

from portfolio.trusted.ground.datalog import Program, Row
from portfolio.trusted.read.model import Atom, Formula, Junction, Literal, Model, Parameter, Schema

#: A schema with at most this many bindings is cheaper to spell out than to join.
FEW = 32


def explore(model: Model, static: set[str]) -> tuple[dict[str, set[Row]], list[list[Row]]]:
    """The rows of each basic predicate, and the arguments of each schema's actions.

    Every action satisfies the static literals and comparisons among the conjuncts of its
    precondition. Other comparisons are taken to hold.
    """
    # Our own relations have a `;` in their names, unlike those of a file.
    facts: dict[str, list[Row]] = {name: [] for name in model.predicates}
    for predicate, row in model.init:
        facts[predicate].append(row)
    facts["="] = [(name, name) for name in set().union(*model.types.values())]
    for name, objects in model.types.items():
        facts[f"type;{name}"] = [(item,) for item in objects]
    added = {x.literal.predicate for s in model.schemas for x in s.effects if x.literal.positive}
    failures = {}
    if model.comparisons:
        from portfolio.trusted.ground.comparisons import static_failures

        failures = static_failures(model)
    program = Program(facts, added, failures)
    unlisted = {rule.predicate for rule in model.rules}.union(model.comparisons)
    for number, schema in enumerate(model.schemas):
        _add_schema(program, f"action;{number}", schema, model, static, unlisted)
    program.run()
    found = {predicate: program.rows[predicate] for predicate in model.predicates}
    actions = [program.rows[f"action;{number}"] for number in range(len(model.schemas))]
    del program  # Its joins can take more memory than the task will.
    # Strings compare several times as fast as rows, and give the same order.
    return found, [sorted(rows, key="\0".join) for rows in actions]


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.parts if isinstance(formula, Junction) and formula.conjunctive else (formula,)


def _add_schema(
    program: Program, name: str, schema: Schema, model: Model, static: set[str], unlisted: set[str]
) -> None:
    head = name, tuple(parameter.name for parameter in schema.parameters)
    literals = [part for part in conjuncts(schema.precondition) if isinstance(part, Literal)]
    absent = [x[:2] for x in literals if not x.positive and x.predicate in static]
    # A static comparison's relation holds the rows that fail it, and any other's is empty.
    absent += [x[:2] for x in literals if x.predicate in model.comparisons]
    body = _typed(schema.parameters) + _needed(schema.precondition, unlisted)
    for number, part in enumerate(conjuncts(schema.precondition)):
        if isinstance(part, Junction):
            body += _either(program, f"{name} or {number}", part, head[1], unlisted)
    plain: list[Atom] = []
    for parameters, condition, literal in schema.effects:
        if literal.positive:
            extra = _typed(parameters) + _needed(condition, unlisted)
            if extra:
                _add_rule(program, literal[:2], [head, *extra])
            else:
                plain.append(literal[:2])
    domains = [model.types[parameter.type] for parameter in schema.parameters]
    if prod(map(len, domains)) > FEW or _variables(body) - set(head[1]):
        program.add_rule(head, body, absent)
        for atom in plain:
            program.add_rule(atom, [head])
        return
    for row in product(*domains):
        value = dict(zip(head[1], row)).get
        made, needed, avoided = (
            [(p, tuple(map(value, terms, terms))) for p, terms in atoms] if row else atoms
            for atoms in (plain, body, absent)
        )
        if not any(terms in program.relation(predicate) for predicate, terms in avoided):
            program.add_ground_rule([(name, row), *made], needed)


def _either(
    program: Program, name: str, choice: Junction, columns: Row, unlisted: set[str]
) -> list[Atom]:
    """An atom that holds if a part of the disjunction can, unless that would need a product."""
    bodies = [_needed(part, unlisted) for part in choice.parts]
    scopes = {frozenset(_variables(body).intersection(columns)) for body in bodies}
    if len(scopes) != 1 or not (shared := scopes.pop()):
        return []
    head = name, tuple(sorted(shared))
    for body in bodies:
        program.add_rule(head, body)
    return [head]


def _add_rule(program: Program, head: Atom, body: list[Atom]) -> None:
    if _variables(body):
        program.add_rule(head, body)
    else:
        program.add_ground_rule([head], body)


def _variables(atoms: list[Atom]) -> set[str]:
    return {term for _, terms in atoms for term in terms if term[0] == "?"}


def _typed(parameters: Iterable[Parameter]) -> list[Atom]:
    return [(f"type;{parameter.type}", (parameter.name,)) for parameter in parameters]


def _needed(formula: Formula, unlisted: set[str]) -> list[Atom]:
    """Atoms that must be true for the formula to hold. Existential variables stay free."""
    atoms: list[Atom] = []
    for part in conjuncts(formula):
        if isinstance(part, Literal):
            if part.positive and part.predicate not in unlisted:
                atoms.append(part[:2])
        elif not isinstance(part, Junction) and not part.universal:
            atoms += _typed(part.parameters) + _needed(part.body, unlisted)
    return atoms
