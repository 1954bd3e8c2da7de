import pytest

from portfolio.trusted import gradual


@pytest.fixture(params=[0, 1 << 60], ids=["compiled", "interpreted"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(gradual, "LOADING", request.param)
