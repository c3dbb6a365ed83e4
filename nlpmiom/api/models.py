"""The public functions that hand the NLP to other solvers, which need CasADi from the start."""

from pathlib import Path

from nlpmiom.api.arguments import Arguments, expect, with_files_read
from nlpmiom.exporters.formulation import Formulation
from nlpmiom.exporters.recovery import recover_plan
from nlpmiom.exporters.schedule import formulation_of
from nlpmiom.exporters.writers import EXTENSIONS, write_model
from nlpmiom.files.disk import PathLike, check_output
from nlpmiom.model.problem import Problem
from nlpmiom.model.results.plan import Plan
from nlpmiom.resolved import resolve
from nlpmiom.verification.advice.completion import completed


def formulate(problem: Problem, *, start: Plan | None = None, seed: int = 0) -> Formulation:
    """Return the NLP of one schedule of burns.

    Args:
        problem: The problem to write as an NLP.
        start: A plan that gives the schedule and the starting point. By default the problem is
            solved to find the best schedule, and the start is an unsolved guess within it.
        seed: The seed of that search. The default is 0.

    Raises:
        NoPlanError: If no schedule is found.
    """
    if start is not None:
        expect(Plan, start, "start")
    read, _ = with_files_read(problem)
    return formulation_of(resolve(read), start, Arguments(seed=seed).seed)


def export(
    problem: Problem, path: PathLike, *, start: Plan | None = None, seed: int = 0
) -> list[Path]:
    """Write the NLP that `formulate` gives to a file for another solver.

    Args:
        problem: The problem to write as an NLP.
        path: Where to write it. The extension is .nl, .gms, .casadi or .c.
        start: A plan that gives the schedule and the starting point. By default the best schedule
            is searched for.
        seed: The seed of that search. The default is 0.

    Returns:
        The files written. One of them has the model's name with .json added, and `recover` needs
        it.
    """
    check_output(path, EXTENSIONS)
    return write_model(formulate(problem, start=start, seed=seed), Path(path))


def recover(model: PathLike, solution: PathLike) -> Plan:
    """Turn another solver's answer to an exported model into a verified plan.

    Args:
        model: The path that was given to `export`.
        solution: The solver's answer, such as an AMPL .sol file or a JSON vector.

    Raises:
        VerificationError: If the answer fails the replay.
    """
    return completed(recover_plan(Path(model), Path(solution)))
