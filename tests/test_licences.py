"""IPOPT is never left free to call METIS, whose licence restricts commercial use."""

import re
import subprocess
import sys

SOLVES = """
import casadi as ca, nlpmiom
from nlpmiom.exporters.plugins import solve_with
from nlpmiom.solvers.local.ipopt import ROUGH, ipopt_settings

problem = nlpmiom.Problem(initial={"altitude_km": 400}, target={"altitude_km": 500})
nlp, loud = nlpmiom.formulate(problem), (("mumps_print_level", 2), ("max_iter", 1))
solve_with("ipopt", loud, nlp)
ca.nlpsol("search", "ipopt", {"x": nlp.x, "f": nlp.f}, ipopt_settings(ROUGH, loud))(x0=nlp.x0)
"""


def test_mumps_is_told_to_order_by_minimum_degree():
    # MUMPS prints through Fortran's buffer, which is emptied only when the process ends.
    run = subprocess.run([sys.executable, "-c", SOLVES], capture_output=True, text=True, check=True)
    orderings = re.findall(r"Pivot order option += +(\d+)", run.stdout)
    assert len(orderings) >= 2
    assert set(orderings) == {"0"}  # in MUMPS's manual 0 is AMD, 5 METIS and 7 its own choice
