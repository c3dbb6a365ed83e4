"""Files stored by a release open, whole, in every later one. Never edit a sample: add one."""

import json
import tomllib
from datetime import datetime
from pathlib import Path

import pytest

import nlpmiom

SAMPLES = Path(__file__).parent / "samples"


def holds(whole, part):
    """Whether everything in `part` is in `whole`, which may have gained keys."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("plan-*.json")), ids=lambda path: path.name)
def test_a_stored_plan_opens_whole_and_still_flies(path):
    plan, stored = nlpmiom.load_plan(path), json.loads(path.read_text())
    del stored["format_version"]
    assert holds(plan.to_dict(), stored)
    assert nlpmiom.verify(plan).faults == ()


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("problem-*")), ids=lambda path: path.name)
def test_a_stored_problem_opens_whole(path):
    stored = (json if path.suffix == ".json" else tomllib).loads(path.read_text())
    problem = nlpmiom.load(path)
    epoch = stored.pop("epoch", None)
    assert problem.epoch == (datetime.fromisoformat(epoch) if isinstance(epoch, str) else epoch)
    assert holds(problem.to_dict(), stored)


# Each model was exported from the plan named with it. `recover` reads only a model's legend, so
# the large .casadi file is not stored.
@pytest.mark.parametrize(
    ("model", "solution", "exported_from"),
    [
        ("model-1-point-mass.nl", "solution-1-point-mass.sol", "plan-1-thrust.json"),
        ("model-1-mars-j2.casadi", "solution-1-mars-j2.json", "plan-1-mars-j2.json"),
        ("model-2.casadi", "solution-2.json", "plan-2.json"),
        ("model-2-tle-target.casadi", "solution-2-tle-target.json", "plan-2-tle-target.json"),
        ("model-3.casadi", "solution-3.json", "plan-3.json"),
    ],
)
def test_a_stored_model_gives_back_the_plan_it_was_exported_from(model, solution, exported_from):
    plan = nlpmiom.recover(SAMPLES / model, SAMPLES / solution)
    legend = json.loads((SAMPLES / f"{model}.json").read_text())
    stored = json.loads((SAMPLES / exported_from).read_text())
    assert holds(plan.problem.to_dict(), legend["problem"])
    assert nlpmiom.verify(plan).faults == ()
    assert plan.cost.total == pytest.approx(stored["cost"]["total"], rel=1e-4)
    observers = [burn.get("observer") for burn in stored["burns"]]
    assert [burn.observer for burn in plan.burns] == observers
