"""Files stored by a release open, whole, in every later one. Never edit a sample: add one."""

import json
import tomllib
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


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("problem-*.toml")), ids=lambda path: path.name)
def test_a_stored_problem_opens_whole(path):
    stored = tomllib.loads(path.read_text())
    problem = nlpmiom.load(path)
    assert problem.epoch == stored.pop("epoch")
    assert holds(problem.to_dict(), stored)
