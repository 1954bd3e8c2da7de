import pytest

from portfolio.search.greedy import kernels


@pytest.fixture(params=[0, 1 << 60], ids=["compiled", "interpreted"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(kernels, "INTERPRETED", request.param)
