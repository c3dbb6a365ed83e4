"""Each move proposes what it says, on problems whose answers are known in closed form."""

import math
from functools import cache

import numpy as np
import pytest
from solved import circle, hohmann

import nlpmiom
from nlpmiom.nlp.candidate import is_flyable
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.resolved import resolve
from nlpmiom.solvers.search.moves.classical import apsidal
from nlpmiom.solvers.search.moves.porkchop import porkchop
from nlpmiom.solvers.search.moves.request import Request
from nlpmiom.solvers.search.moves.varying import flip, shift, split
from nlpmiom.solvers.search.placing import BurnGuess, placed
from nlpmiom.solvers.search.stage import MOVES

SECTORS = (20, 60), (190, 250)


@cache
def transfer(*sectors, high_km=7300):
    tables = [{"name": str(a), "theta_min_deg": a, "theta_max_deg": b} for a, b in sectors]
    initial = circle(7000, true_anomaly_deg=0)
    problem = nlpmiom.Problem(initial=initial, target=circle(high_km), sector=tables)
    return ScaledProblem(resolve(problem))


def propose(move, scaled, burns=2, parent=(), seed=0):
    rng = np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        return move(Request(scaled, burns, parent, rng))


def total_km_s(scaled, candidate):
    return sum(node.size for node in candidate) * scaled.units.speed_km_s


def degrees(candidate):
    return [math.degrees(node.theta) for node in candidate]


@pytest.mark.parametrize(
    "source, move",
    [pytest.param(key, move, id=f"{key}-{move.__name__}") for key in MOVES for move in MOVES[key]],
)
@pytest.mark.parametrize("seed", range(5))
def test_a_move_gives_the_burns_asked_for_in_order_and_in_view(source, move, seed):
    scaled = transfer(*SECTORS)
    parent = () if source == "fresh" else propose(apsidal, scaled, 2 if source == "grow" else 3)
    candidate = propose(move, scaled, 3, parent, seed)
    assert len(candidate) == 3
    assert is_flyable(candidate)
    assert np.all(np.diff([node.time for node in candidate]) > 0)
    for node, theta_deg in zip(candidate, degrees(candidate), strict=True):
        low, high = SECTORS[node.observer]
        assert low - 0.5 < theta_deg % 360 < high + 0.5
    assert propose(move, scaled, 3, parent, seed) == candidate


def test_apsidal_is_hohmanns_transfer():
    candidate = propose(apsidal, transfer())
    assert total_km_s(transfer(), candidate) == pytest.approx(hohmann(7000, 7300))
    assert np.diff(degrees(candidate)) == pytest.approx(180)


@pytest.mark.parametrize("seed", range(3))
def test_the_porkchop_plot_gives_two_burns_that_meet_the_companion(seed):
    # A companion on the same circle, which a lower orbit of two turns catches up.
    problem = nlpmiom.Problem(
        initial=circle(9000, true_anomaly_deg=0),
        target=circle(9000, true_anomaly_deg=20, rendezvous=True),
        limits={"max_duration_s": 18000},
    )
    scaled = ScaledProblem(resolve(problem))
    candidate = propose(porkchop, scaled, seed=seed)
    end = candidate[-1].after
    assert end.state() == pytest.approx(scaled.meeting(end.time).state(), abs=1e-6)
    period = 1 - 20 / 360 / 2
    phasing = 2 * (1 - math.sqrt(2 - period ** (-2 / 3)))
    assert 0.9 < sum(node.size for node in candidate) / phasing < 2.2


@pytest.mark.parametrize("seed", range(4))
def test_a_burn_split_in_two_costs_next_to_the_same(seed):
    scaled = transfer()
    candidate = propose(split, scaled, 3, propose(apsidal, scaled), seed)
    assert total_km_s(scaled, candidate) == pytest.approx(hohmann(7000, 7300), rel=1e-2)


def test_placing_drops_an_idle_revolution():
    scaled = transfer(*SECTORS)
    conic = scaled.final.conic
    guesses = [BurnGuess(math.radians(x), conic) for x in (30, 400)]
    parent = placed(scaled, guesses, np.random.default_rng(0))
    assert degrees(parent) == pytest.approx([30, 40])  # the idle revolution is dropped
    parent = placed(scaled, [guesses[0], guesses[0].later(1)], np.random.default_rng(0))
    assert degrees(parent) == pytest.approx([30, 390])


@pytest.mark.parametrize("seed", range(4))
def test_a_shift_keeps_each_burns_place_in_the_orbit(seed):
    scaled = transfer()
    parent = propose(apsidal, scaled)
    moved = np.subtract(degrees(propose(shift, scaled, 2, parent, seed)), degrees(parent))
    assert (moved + 180) % 360 == pytest.approx(180, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_flip_takes_a_burn_to_the_farther_edge_of_its_window(seed):
    scaled = transfer(*SECTORS)
    guesses = [BurnGuess(math.radians(x), scaled.final.conic) for x in (25, 245)]
    parent = placed(scaled, guesses, np.random.default_rng(0))
    found = np.round(degrees(propose(flip, scaled, 2, parent, seed)), 1).tolist()
    assert found in ([60, 245], [25, 190], [60, 190], [20, 245], [25, 250])


def test_a_guess_out_of_view_goes_to_the_nearest_edge():
    scaled = transfer(*SECTORS)
    guesses = [BurnGuess(math.radians(x)) for x in (80, 170)]
    candidate = placed(scaled, guesses, np.random.default_rng(0))
    assert degrees(candidate) == pytest.approx([60, 190], abs=0.01)
    assert [node.observer for node in candidate] == [0, 1]
