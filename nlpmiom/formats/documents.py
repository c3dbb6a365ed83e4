"""Problem and plan files."""

import json
import tomllib
from pathlib import Path

from nlpmiom.formats.disk import PathLike, read_text
from nlpmiom.model.plan import Plan
from nlpmiom.model.problem import Problem


def read_problem(path: PathLike) -> Problem:
    text = read_text(path)
    return Problem(**(json.loads(text) if Path(path).suffix == ".json" else tomllib.loads(text)))


def read_plan(path: PathLike) -> Plan:
    return Plan(**json.loads(read_text(path)))


def plan_json(plan: Plan) -> str:
    return json.dumps(plan.to_dict(), indent=2) + "\n"
