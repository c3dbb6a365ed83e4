"""The benchmarks' own judgement: a failure must show, and a witness must be a plan."""

import importlib
import os
import time
from pathlib import Path

import pytest

import nlpmiom


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    return importlib.import_module


def record(seed, run, cost, **more):
    common = {"outcome": "plan", "features": [], "ceiling": 2.0, "burns": 2}
    return {"seed": seed, "run": run, "cost": cost, **common, **more}


def test_the_summary_shows_a_near_miss_a_dearer_deep_run_and_a_false_bound(script):
    records = [
        record(1, "default", 1.001),
        record(1, "deep", 1.0),
        record(2, "default", 1.01, bound=1.005, bound_kind="first-order"),
        record(2, "deep", 1.0),
        record(3, "default", 1.0, bound=0.9, bound_kind="proved"),
        record(3, "deep", 1.02),
    ]
    by_key = {(one["seed"], one["run"]): one for one in records}
    lines = list(script("dependability").summary(by_key, [1, 2, 3]))
    assert "within 0.2% of the deep run: 2 of 3; the others: {2: '1.000%'}" in lines
    assert "deep runs dearer than the default: {3: '2.0000%'}" in lines
    assert "lower bounds above a plan, of 2: {'2 default first-order': '0.5000%'}" in lines


def test_a_result_that_was_cut_short_is_left_out(script, tmp_path):
    path = tmp_path / "results.jsonl"
    path.write_text('\n{"seed": 1, "run": "de\n{"seed": 2, "run": "default"}')
    assert list(script("dependability").read_records(path)) == [(2, "default")]


@pytest.mark.slow
def test_a_crash_and_a_hang_end_only_their_own_call(script):
    module = script("isolated")
    with pytest.raises(module.Crash, match="ValueError"):
        module.isolated(60, int, "one")
    with pytest.raises(module.Crash, match="status 7"):
        module.isolated(60, os._exit, 7)
    with pytest.raises(module.Hang):
        module.isolated(0.1, time.sleep, 600)
    assert module.isolated(60, int, "1") == 1


@pytest.mark.slow
@pytest.mark.parametrize("seed", [10, 19, 34, 53])
def test_a_stored_witness_passes_the_replay(script, seed, tmp_path):
    nlpmiom.save(script("generate").generate(seed), tmp_path / "witness.json")
    assert not nlpmiom.verify(nlpmiom.load_plan(tmp_path / "witness.json")).faults


def test_a_dearer_plan_a_lost_one_and_a_high_bound_are_each_a_fault(script):
    records = {
        "drawn": {"cost": 1.0, "bound": 0.999},
        "own contacts": {"cost": 1.01},
        "more contacts": {"cost": float("inf")},
        "mask": {"cost": 1.004, "bound": 1.002},
    }
    assert list(script("loosening").faults(records)) == [
        "own contacts is 1.00% dearer than drawn",
        "more contacts has no plan, and drawn has one",
        "the bound of mask is 0.200% above drawn",
    ]


@pytest.mark.parametrize("seed", [1, 3, 5, 7])
def test_a_loosened_problem_gets_no_dearer_plan_and_no_bound_is_beaten(script, seed):
    records = script("loosening").trial(seed)
    assert len(records) >= 3
    assert list(script("loosening").faults(records)) == []
