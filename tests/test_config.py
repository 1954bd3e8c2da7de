import pytest

from portfolio import Options, Source, config
from portfolio.errors import InputError
from portfolio.protocol import Ready
from tests.support.running import portfolio_of


@pytest.mark.parametrize("name", config.bundled())
def test_bundled_portfolios_load(name):
    if "crypto" in name:
        pytest.importorskip("pycryptosat")
    members = config.resolve(Options(config=name))
    assert len({member.name for member in members}) == len(members) > 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "from 1 to"),
        ("[[member]", "line 1|end of document"),
        ("version = 2\n[[member]]", "version 2"),
        ("members = []", "unknown key 'members'"),
        ("member = [1]", "must be a table"),
        ("[[member]]\n[[member]]\nsolvr = 'x'", "member 2: unknown key 'solvr'"),
        ("[[member]]\nsolver = 'chaff'", "unknown solver"),
        ("[[member]]\nsolver = 3", "solver must be text"),
        ("[[member]]\nkind = 'oracle'", "unknown kind"),
        ("[[member]]\nstrategy = 'sideways'", "unknown strategy"),
        ("[[member]]\nencoding = 'x'", "unknown encoding"),
        ("[[member]]\nshare = nan", "share must be"),
        ("[[member]]\nafter = -1", "after must be"),
        ("[[member]]\nsettings = 1", "settings must be a table"),
        ("[[member]]\nsettings = {x = 1}", "unknown setting"),
        ("[[member]]\nencoding = 'pe'\nsettings = {amo = 'x'}", "unknown amo"),
        ("[[member]]\noptions = {seed = 1}", "takes no options"),
        ("[[member]]\nsolver = 'cadical'\noptions = {binary = 0}", "unknown option"),
        ("[[member]]\nsolver = 'cadical'\noptions = {seed = 4294967296}", "32 bits"),
        ("[[member]]\nname = 'a'\n[[member]]\nname = 'a'", "two members"),
        ("[[member]]\nkind = 'greedy'", "no member can refute"),
    ],
)
def test_a_bad_portfolio_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=f"^mine.toml: .*({cause})"):
        config.resolve(Options(config=Source("mine.toml", text.encode())))


def test_a_forced_solver_and_encoding_leave_no_other():
    (member,) = config.resolve(Options(solver="kissat", encoding="pe"))
    assert (member.solver, member.encoding, member.incremental) == ("kissat404", "pe", False)


@pytest.mark.parametrize("name", ["prover", "exhaustive", "tuned-minisat22-3"])
def test_no_name_is_given_twice(name):
    members = [{"name": name, "solver": "minisat"}, {"solver": "minisat"}, {"solver": "minisat"}]
    options = Options(config=portfolio_of(*members))
    chosen = config.fitting(config.resolve(options), options, Ready(True, 1, 0, ()), True)
    assert len({member.name for member in chosen}) == len(chosen) == 5
