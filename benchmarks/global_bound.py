"""How far SCIP closes the global bound on the exported two-burn Mars model.

usage: global_bound.py [SECONDS]
"""

import sys
import tempfile
from pathlib import Path

from pyscipopt import Model

import nlpmiom

PROBLEM = Path(__file__).parents[1] / "problems" / "mars-w1-0-0.toml"


def main():
    tables = nlpmiom.load(PROBLEM).to_dict()
    tables["limits"]["max_burns"] = 2
    problem, scip = nlpmiom.Problem(**tables), Model()
    with tempfile.TemporaryDirectory() as folder:
        path, *_ = nlpmiom.export(problem, Path(folder, "model.nl"))
        scip.hideOutput()
        scip.readProblem(str(path))
    scip.setParam("limits/time", float(sys.argv[1]) if sys.argv[1:] else 60)
    scip.optimize()
    print(f"nlpmiom: {nlpmiom.solve(problem).cost.total:.6f}")
    print(
        f"SCIP {scip.version()}, {scip.getStatus()} after {scip.getSolvingTime():.1f} s: "
        f"best {scip.getPrimalbound():.6f}, bound {scip.getDualbound():.6f}"
    )


if __name__ == "__main__":
    main()
