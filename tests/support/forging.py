"""Write a certificate from its parts, and hear why `verify` rejects it."""

import json

import pytest

from portfolio.trusted.verify.certificate import Rejected, verify


def write(folder, model, head, bound, data="", files=None, semantics="graphplan"):
    """It claims the bound, or with None that no plan exists. `files` has further texts by name."""
    manifest = {"format_version": 5, "claim": "unsolvable" if bound is None else "bounds"}
    if model.is_timed:
        manifest |= {"duration": None, "duration_bound": bound and str(bound), "epsilon": "1/1000"}
    else:
        manifest |= {"semantics": semantics, "makespan": None, "lower_bound": bound}
    texts = {"manifest.json": json.dumps(manifest), "definitions": f"{json.dumps(head)}\n{data}"}
    for name, text in (texts | (files or {})).items():
        (folder / name).write_text(text)
    return str(folder)


def rejection(folder, model, *parts, **more):
    with pytest.raises(Rejected) as caught:
        verify(write(folder, model, *parts, **more), model)
    return str(caught.value)
