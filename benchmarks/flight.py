"""Time, memory and cost of solves with real forces and engines.

usage: flight.py [NAME ...]        (Linux or macOS; each is a whole `nlpmiom solve` on one core)
"""

import json
import sys
import tempfile
from pathlib import Path

from scaling import command

PROBLEMS = Path(__file__).parent / "flight_problems"


def main():
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "plan.json")
        for name in sys.argv[1:] or sorted(path.stem for path in PROBLEMS.glob("*.toml")):
            problem = PROBLEMS / f"{name}.toml"
            seconds, megabytes, status = command("solve", problem, "--jobs", 1, "-o", output)
            outcome = "no plan"
            if not status:
                plan = json.loads(output.read_text())
                outcome = f"{len(plan['burns'])} burns, {1000 * plan['cost']['total']:.3f} m/s"
            print(f"{name}: {seconds:.1f} s, {megabytes:.0f} MB, {outcome}", flush=True)


if __name__ == "__main__":
    main()
