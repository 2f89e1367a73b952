"""One suite for every backend."""

import asyncio
import itertools
import random
import subprocess
import sys

import cpmpy as cp
import pytest

from mstserver import model
from mstserver.model.formulation.prizes import prize_levels
from mstserver.model.solvers import catalogue, ortools
from mstserver.problem.arrays import BREAK, Status
from tests.model.conftest import need
from tests.model.helpers import assert_equals_brute_force, assert_holds, feasible, requiring, settings
from tests.support.problems import make_problem, random_problem


def seeds(backend, count):
    """Each MiniZinc run starts a process, so it gets fewer."""
    return range(1000, 1000 + (count // 4 if backend == "minizinc" else count))


def test_optima_and_refusals(backend):
    """Optima and refusals equal brute force, whatever the seed and the threads."""
    for seed in seeds(backend, 48):
        problem = random_problem(seed, orders=4)
        outcome = model.solve(problem, settings(backend, seed=seed * 2**40, threads=1 + seed % 2))
        assert_equals_brute_force(problem, outcome, seed)


def test_pumpkin_reaches_the_optimum_by_bisection(monkeypatch):
    """From any first solution, as when its own optimiser is cut short, the probes end at the true optimum."""
    need("pumpkin")
    monkeypatch.setattr("cpmpy.solvers.pumpkin.CPM_pumpkin.minimize", lambda self, goal: None)
    for seed in range(40):
        problem = random_problem(seed, ["windows", "lateness", "prizes", "fixed_cost", "lags"], orders=4)
        assert_equals_brute_force(problem, model.solve(problem, settings("pumpkin")), seed)


def test_verdicts(backend):
    """The first feasible plan holds and is not called optimal, and only an infeasible problem has none."""
    verdicts = set()
    for seed in seeds(backend, 32):
        problem = requiring(random_problem(seed, orders=4), [0, 1])
        outcome = model.solve(problem, settings(backend), first_feasible=True)
        verdicts.add(outcome.status)
        assert outcome.status is (Status.FEASIBLE if feasible(problem) else Status.INFEASIBLE), seed
        if outcome.routes:
            assert_holds(problem, outcome)
    assert len(verdicts) == 2


def test_a_bad_hint_changes_nothing(backend):
    """Hints with repeated or unknown orders, spare breaks or the wrong number of teams leave the optimum."""
    for seed in seeds(backend, 16):
        rng, problem = random.Random(seed), random_problem(seed, orders=4)
        hint = tuple(tuple(rng.choices([BREAK, 0, 1, 2, 3, 9], k=3)) for _ in range(rng.randint(1, 4)))
        assert_equals_brute_force(problem, model.solve(problem, settings(backend), hint=hint), seed)


@pytest.mark.parametrize("seconds", [0, 0.02, 0.3])
def test_a_time_out_is_no_proof(backend, seconds):
    """A feasible problem that is too large for the time is neither refused nor called optimal."""
    problem = requiring(random_problem(0, ["broken_triangle", "min_teams"], orders=45, teams=5), range(45))
    outcome = model.solve(problem, settings(backend, time_limit=seconds))
    assert outcome.status in (Status.UNKNOWN, Status.FEASIBLE)
    assert model.conflict(problem, [0], settings(backend, time_limit=seconds)) is None


def test_numbers_beyond_the_range_are_an_error(backend):
    """Times past 32 bits are solved or refused by name, never called infeasible."""
    orders = [{"required": True, "service": 1}, {"required": True, "windows": [(2**35, 2**36)]}]
    if backend == "ortools":
        assert model.solve(make_problem(orders), settings(backend)).status is Status.OPTIMAL
        orders[1] |= {"due": 0, "late_price": 1234567.891}
    with pytest.raises(model.BackendError, match="coarser resolution"):
        model.solve(make_problem(orders), settings(backend))


def test_huge_prizes_fit_every_backend(backend):
    """Tiers of prizes far beyond 32 bits are solved level by level."""
    prizes = [2**58 + 2**40 + 1, 2**58 + 1, 2**58 + 1, 2**20, 1]
    problem = make_problem([{"prize": prize} for prize in prizes], [{"max_visits": 4}])
    assert model.solve(problem, settings(backend)).prize == sum(prizes) - 1


def test_prize_levels_rank_sets_as_the_prizes_do():
    """Compressed prizes order every two sets of orders as the sums of the prizes do."""
    rng = random.Random(0)
    for _ in range(200):
        tiers = [rng.choice((1, 7, 10**3, 10**9, 10**15)) for _ in range(3)]
        prizes = [1 + sum(tier * rng.randint(0, 2) for tier in tiers) for _ in range(5)]
        levels = prize_levels(prizes)
        scores = {
            (sum(itertools.compress(prizes, chosen)), *(sum(itertools.compress(w, chosen)) for w in levels))
            for chosen in itertools.product((0, 1), repeat=5)
        }
        assert all(a[0] < b[0] and a[1:] < b[1:] for a, b in itertools.pairwise(sorted(scores))), prizes


def test_progress_only_gets_better(backend):
    """Each plan shown on the way holds and beats the one before, and the last is the answer."""
    problem, seen = random_problem(3, ["windows", "lateness"], orders=6, teams=2), []
    outcome = model.solve(problem, settings(backend), on_progress=seen.append)
    for plan in seen:
        assert_holds(problem, plan)
    assert all((-a.prize, a.cost) > (-b.prize, b.cost) for a, b in itertools.pairwise(seen))
    assert seen[-1].routes == outcome.routes


def test_should_stop_ends_the_search():
    """A search that would run for an hour stops when asked, and keeps what it had found."""
    problem, seen = requiring(random_problem(0, ["broken_triangle", "lateness"], orders=25, teams=4), []), []
    stopping = settings(time_limit=3600, should_stop=lambda: bool(seen))
    outcome = model.solve(problem, stopping, on_progress=seen.append)
    assert outcome.status is Status.FEASIBLE
    assert_holds(problem, outcome)


def test_a_failing_backend_is_an_error(monkeypatch):
    """A crash inside the solver is reported as such, not as a verdict."""

    def crash(*arguments, **options):
        raise RuntimeError("out of memory")

    monkeypatch.setattr("ortools.sat.python.cp_model.CpSolver.solve", crash)
    with pytest.raises(model.BackendError, match="out of memory"):
        model.solve(make_problem([{}]), settings())


def test_an_unknown_backend_is_an_error():
    """The error lists the backends that exist."""
    with pytest.raises(model.BackendError, match="ortools, minizinc, pumpkin"):
        model.solve(make_problem([{}]), settings("cplex"))


def test_a_missing_backend_says_how_to_install_it(monkeypatch, request):
    """Without the MiniZinc program there is an error with advice, and no fall-back."""
    monkeypatch.setenv("PATH", "")
    catalogue._minizinc_version.cache_clear()
    request.addfinalizer(catalogue._minizinc_version.cache_clear)
    assert not next(info for info in model.backends() if info.name == "minizinc").usable
    with pytest.raises(model.BackendError, match=r"mstserver\[minizinc\]"):
        model.solve(make_problem([{}]), settings("minizinc"))


def test_listing_backends_loads_no_solver():
    """The package, its list of backends and the house rules can be used without importing CPMpy."""
    code = (
        "import sys; from mstserver import model, rules; import mstserver.rules.workload;"
        "model.require_backend('ortools'); model.backends();"
        "sys.exit('cpmpy' in sys.modules or 'ortools' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_fits_weighs_size_against_time():
    """A small problem fits a short time, a middling one needs longer, and a huge one never fits."""
    small, middling, huge = (make_problem([{}] * n, [{}] * 4) for n in (8, 80, 1500))
    assert model.fits(small, 0.5) and model.fits(middling, 60)
    assert not model.fits(middling, 0.5) and not model.fits(huge, 60)


def test_a_backend_works_inside_an_event_loop(backend):
    """A notebook calls us from a thread whose event loop is running."""

    async def cell():
        return model.solve(make_problem([{}]), settings(backend))

    assert asyncio.run(cell()).routes == ((0,),)


def test_minizinc_aborting_at_its_time_limit_is_no_error(monkeypatch):
    """What MiniZinc prints when the limit interrupts its compiler means unknown; other errors stay errors."""
    need("minizinc")
    from minizinc.error import parse_error

    def abort(*arguments, **options):
        raise parse_error(b"terminate called after throwing an instance of '%s'\n" % thrown)

    monkeypatch.setattr("minizinc.Instance.solve", abort)
    thrown = b"MiniZinc::Timeout"
    assert model.solve(make_problem([{}]), settings("minizinc")).status is Status.UNKNOWN
    thrown = b"std::bad_alloc"
    with pytest.raises(model.BackendError, match="bad_alloc"):
        model.solve(make_problem([{}]), settings("minizinc"))


def test_ortools_bisects_only_priced_times_and_only_from_a_solution():
    """Bisecting how many orders are served holds back the first plan of 40 orders by ten seconds."""
    served, late = cp.boolvar(shape=2), cp.intvar(0, 100)
    prizes, cost, hint = -3 * served[0] + -2 * served[1], 5 * served[0] + 2 * late, [(late, 0)]
    assert ortools.parameters_for(cost, hint) is ortools.TO_BISECT
    assert ortools.parameters_for(cost, []) is ortools.TO_OPTIMISE
    assert ortools.parameters_for(prizes, hint) is ortools.TO_OPTIMISE
