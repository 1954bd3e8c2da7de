"""Change a true certificate at random, and hold `verify` to the oracle."""

import json
import re
from functools import cache, partial

from portfolio.trusted.verify.certificate import Rejected, verify
from tests.support.oracle import makespan


def mutate(rng, data):
    """Mostly changes that keep the file well formed, so that they reach the checks."""
    tokens = list(re.finditer(rb'-?\d+|"[^"]*"|[0-9a-f]+|\n', data)) or [re.match(b"", data)]
    token, lines = rng.choice(tokens), data.splitlines(keepends=True)
    place = rng.randrange(len(lines) + 1)
    if rng.random() < 0.25:
        return b"".join(lines[:place] + rng.choice([[], lines[-1:]]) + lines[place + 1 :])
    choices = [rng.choice(tokens)[0], b"", b"-" + token[0], b"0", b"null", b'"sequential"']
    if re.fullmatch(rb"-?\d+", token[0]):
        choices += [b"%d" % (int(token[0]) + change) for change in (-1, 1, 1, 2)]
    return data[: token.start()] + rng.choice(choices) + data[token.end() :]


def mutants_are_true(rng, folder, model, count):
    """Each mutant that is accepted must be true by the oracle. Returns how many were rejected."""
    files = {path: path.read_bytes() for path in sorted(folder.iterdir())}
    manifest, rejected = json.loads(files[folder / "manifest.json"]), 0
    shortest = cache(partial(makespan, model))
    for _ in range(count):
        for path, data in files.items():
            path.write_bytes(data)
        if rng.random() < 0.6:  # Only a stronger claim can be a false one.
            bound = (manifest["lower_bound"] or 0) + 1
            stronger = {"claim": "bounds", "makespan": None, "lower_bound": bound}
            stronger |= rng.choice([{}, {}, {"claim": "unsolvable", "lower_bound": None}])
            (folder / "manifest.json").write_text(json.dumps(manifest | stronger))
        for path in rng.choices(list(files), k=rng.randint(1, 3)):
            path.write_bytes(mutate(rng, path.read_bytes()))
        try:
            claim = verify(str(folder), model)
        except Rejected:
            rejected += 1
            continue
        known = shortest(claim.semantics)
        if known is None:
            assert claim.makespan is None
        else:
            assert claim.lower_bound is not None
            assert (
                claim.lower_bound <= known <= (known if claim.makespan is None else claim.makespan)
            )
    return rejected
