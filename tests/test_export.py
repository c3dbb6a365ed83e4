"""The exported NLP is the same in every form, and other solvers reach our cost from it."""

import json
import re
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import casadi as ca
import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import Bounds, NonlinearConstraint, minimize
from solved import changed, circle, on_conics, problem_named
from tracked_plans import tables_of

import nlpmiom
from nlpmiom.cli.main import main
from nlpmiom.exporters.plugins import solve_with
from nlpmiom.exporters.writers import write_model

POUNCE = shutil.which("pounce", path=Path(sys.executable).parent)
SHORT = {"max_burns": 2, "max_burn_km_s": None, "max_duration_s": 60_000}
CASES = {
    "mars": lambda: changed(problem_named("paper"), limits={"max_burns": 3}),
    "free": lambda: problem_named("hohmann"),
    "stations": lambda: changed(on_conics(problem_named("rendezvous")), limits=SHORT),
    "j2": lambda: changed(problem_named("leo-raise-j2"), limits=SHORT),
    "one burn": lambda: nlpmiom.Problem(
        initial={"periapsis_altitude_km": 300, "apoapsis_altitude_km": 900},
        target={"altitude_km": 900},
        limits={"max_burns": 1},
    ),
}


@cache
def nlp_of(case):
    return nlpmiom.formulate(CASES[case]())


@cache
def cost_of(case):
    return nlpmiom.solve(CASES[case]()).cost.total


def written(case, path):
    write_model(nlp_of(case), path)
    return path


@pytest.mark.skipif(not POUNCE, reason="pounce-solver is not installed")
@pytest.mark.parametrize("case", CASES)
def test_pounce_reaches_our_cost_from_the_nl_file_alone(case, tmp_path):
    model, alone = written(case, tmp_path / "m.nl"), tmp_path / "alone"
    alone.mkdir()
    shutil.copy(model, alone)
    subprocess.run(
        [POUNCE, "m.nl", "-AMPL", "tol=1e-10"], cwd=alone, check=True, capture_output=True
    )
    plan = nlpmiom.recover(model, alone / "m.sol")
    assert plan.cost.total == pytest.approx(cost_of(case), rel=1e-6)
    assert nlpmiom.verify(plan)


def test_the_default_start_is_unsolved_and_a_plans_is_not():
    nlp = nlp_of("mars")
    with pytest.raises(nlpmiom.VerificationError, match="fails the replay"):
        nlp.plan(nlp.x0)
    plan = nlpmiom.solve(CASES["stations"](), effort=0.2)
    nlp = nlpmiom.formulate(plan.problem, start=plan)
    assert nlp.callbacks.objective(nlp.x0) == pytest.approx(plan.cost.total, rel=1e-7)
    assert nlp.plan(nlp.x0).cost.total == pytest.approx(plan.cost.total, rel=1e-7)
    time = [entry.name for entry in nlp.variables].index("burn2_time")
    _, unit, scale, offset = nlp.variables[time]
    assert (unit, offset + scale * nlp.x0[time]) == ("s", pytest.approx(plan.burns[1].time_s))


@pytest.mark.parametrize("limits", [{}, {"max_command_age_h": 2, "max_position_sigma_m": 40}])
def test_a_model_from_a_start_keeps_the_limit_on_accuracy(limits):
    tables = tables_of("earth")
    problem = nlpmiom.Problem(**tables | {"limits": tables["limits"] | limits})
    plan = nlpmiom.solve(problem, effort=0.3)
    nlp = nlpmiom.formulate(problem, start=plan)
    answer = nlp.plan(solve_with("ipopt", (), nlp))
    assert answer.cost.total == pytest.approx(plan.cost.total, rel=1e-3)
    sigmas_km = [np.linalg.norm(burn.knowledge.position_sigma_km) for burn in answer.burns]
    assert max(sigmas_km) <= 1.001 * problem.limits.max_position_sigma_km
    with pytest.raises(nlpmiom.InputError, match="start: no plan near it meets the sigma limits"):
        nlpmiom.formulate(changed(problem, limits={"max_position_sigma_km": 1e-5}), start=plan)


@pytest.mark.parametrize("case", ["mars", "stations", "j2"])
def test_every_form_agrees_at_random_points(case, tmp_path):
    nlp, rng = nlp_of(case), np.random.default_rng(0)
    model = nlp.to_pyomo()
    builder = ca.NlpBuilder()
    builder.import_nl(str(written(case, tmp_path / "m.nl")))
    imported = ca.Function("nl", [ca.vertcat(*builder.x)], [builder.f, ca.vertcat(*builder.g)])
    columns, rows = ((tmp_path / f"m.{end}").read_text().split() for end in ("col", "row"))
    saved = ca.Function.load(str(written(case, tmp_path / "m.casadi")))
    for _ in range(3):
        x = nlp.x0 + 1e-3 * rng.normal(size=len(nlp.x0))
        f, g = nlp.callbacks.objective(x), nlp.callbacks.constraints(x)
        assert saved(x=x)["g"].full().ravel().tolist() == g.tolist()

        values = {entry.name: value for entry, value in zip(nlp.variables, x, strict=True)}
        model.x.set_values(values, skip_validation=True)
        for k in model.lifted:
            values[f"lifted_{k}"] = pyo.value(model.lifting[k].expr.args[1])
            model.lifted[k].set_value(values[f"lifted_{k}"])
        assert pyo.value(model.cost) == pytest.approx(f, abs=1e-10)
        bodies = [pyo.value(model.g[entry.name].body) for entry in nlp.constraints]
        assert bodies == pytest.approx(g, abs=1e-10)

        # The .nl moves a row's constant into its bounds, so distances to a bound are compared.
        nl_f, nl_g = imported([values[name] for name in columns])
        nl_bounds = np.where(np.isfinite(builder.g_lb), builder.g_lb, builder.g_ub)
        by_name = dict(zip(rows, nl_g.full().ravel() - nl_bounds, strict=False))
        ours = g - np.where(np.isfinite(nlp.lbg), nlp.lbg, nlp.ubg)
        assert float(nl_f) == pytest.approx(f, abs=1e-10)
        assert [by_name[entry.name] for entry in nlp.constraints] == pytest.approx(ours, abs=1e-10)


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_the_c_code_compiles_agrees_and_solves(tmp_path):
    nlp, library = nlp_of("mars"), str(tmp_path / "m.so")
    source = written("mars", tmp_path / "m.c")
    subprocess.run(["cc", "-shared", "-fPIC", source, "-o", library, "-lm"], check=True)
    x = nlp.x0 + 1e-3 * np.random.default_rng(0).normal(size=len(nlp.x0))
    f, g = ca.external("nlp", library)(x, [])
    assert float(f) == pytest.approx(nlp.callbacks.objective(x), abs=1e-10)
    assert g.elements() == pytest.approx(nlp.callbacks.constraints(x), abs=1e-10)
    ipopt = {"print_level": 0, "sb": "yes", "tol": 1e-10}
    options = {"print_time": False, "no_nlp_grad": True, "calc_lam_p": False, "ipopt": ipopt}
    found = ca.nlpsol("s", "ipopt", library, options)(**ca.external("nlp_bounds", library)())
    assert float(found["f"]) == pytest.approx(cost_of("mars"), rel=1e-6)


def test_the_derivatives_match_differences():
    calls, x = nlp_of("stations").callbacks, nlp_of("stations").x0
    rng = np.random.default_rng(1)
    step, weights = 1e-7 * rng.normal(size=len(x)), rng.normal(size=len(calls.constraints(x)))

    def change(function):
        return (function(x + step) - function(x - step)) / 2

    def slope(x):
        return 2 * calls.gradient(x) + calls.jacobian_matrix(x).T @ weights

    assert calls.gradient(x) @ step == pytest.approx(change(calls.objective), rel=1e-6)
    assert calls.jacobian_matrix(x) @ step == pytest.approx(change(calls.constraints), abs=1e-10)
    hessian = calls.hessian_matrix(x, weights, 2).toarray()
    assert hessian @ step == pytest.approx(change(slope), rel=1e-4, abs=1e-9)
    rows, columns = calls.hessianstructure()
    assert (rows >= columns).all()
    assert hessian[rows, columns].tolist() == calls.hessian(x, weights, 2).tolist()
    jacobian = calls.jacobian_matrix(x).toarray()
    assert jacobian[calls.jacobianstructure()].tolist() == calls.jacobian(x).tolist()


@pytest.mark.filterwarnings("ignore:Equality and inequality")
def test_scipy_solves_through_the_callbacks():
    nlp = nlp_of("free")
    calls = nlp.callbacks
    rows = NonlinearConstraint(calls.constraints, nlp.lbg, nlp.ubg, calls.jacobian_matrix)
    found = minimize(
        calls.objective,
        nlp.x0,
        jac=calls.gradient,
        method="SLSQP",
        constraints=rows,
        bounds=Bounds(nlp.lbx, nlp.ubx),
        options={"ftol": 1e-12, "maxiter": 300},
    )
    assert nlp.plan(found.x).cost.total == pytest.approx(cost_of("free"), rel=1e-6)


@pytest.mark.slow
def test_scip_reads_the_two_burn_mars_model_and_finds_its_minimum(tmp_path):
    scip = pytest.importorskip("pyscipopt").Model()
    problem = changed(problem_named("mars-w1-0-0"), limits={"max_burns": 2})
    path, *_ = nlpmiom.export(problem, tmp_path / "m.nl")
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.setParams({"limits/primal": 1.479, "limits/time": 60})
    scip.optimize()
    assert scip.getPrimalbound() == pytest.approx(1.478, abs=1e-3)


@pytest.mark.parametrize("solver", ["uno", "sqp"])
@pytest.mark.parametrize("case", ["mars", "free"])
def test_the_other_solvers_in_casadi(solver, case, capfd):
    plan = nlpmiom.solve(CASES[case](), solver=solver)
    assert (plan.solver, plan.cost.total) == (solver, pytest.approx(cost_of(case), rel=1e-6))
    assert capfd.readouterr() == ("", "")


def test_files_grow_in_step_with_the_burns(tmp_path):
    sizes = []
    for burns in (2, 8):
        limits = {"max_burns": burns, "max_burn_m_s": 112 / burns}
        problem = nlpmiom.Problem(initial=circle(7000), target=circle(7200), limits=limits)
        plan = nlpmiom.solve(problem, effort=0.2)
        assert len(plan.burns) == burns
        sizes.append(nlpmiom.export(problem, tmp_path / "m.nl", start=plan)[0].stat().st_size)
    assert sizes[1] / 7 < 1.3 * sizes[0]  # seven coasts against one


def test_gams_has_the_start_the_bounds_and_none_of_the_users_text(tmp_path):
    problem = changed(CASES["free"](), name="$call rm x")
    text = nlpmiom.export(problem, tmp_path / "m.gms")[0].read_text()
    assert all(part in text for part in ("burn1_theta.l =", "burn1_theta.lo =", "USING dnlp"))
    assert "rm x" not in text


@pytest.mark.parametrize(
    "content, status, cause",
    [
        ("[1, 2, 3]", 2, "another model"),
        ('{"burn1_theta": 1}', 2, "no value for"),
        ("SYMBOL  :  LEVEL  :  MARGINAL\nburn1_theta 1.0 EPS\n", 2, "no value for"),
        ("SYMBOL  :  LEVEL  :  MARGINAL\nburn1_theta 1.0\n", 2, "not a name, a level"),
        ("solver died\n", 2, "neither"),
        ("failed\n\nOptions\n3\n1\n1\n0\n5\n0\n9\n0\n", 2, "holds no solution"),
        ("ok\n\nOptions\n3\n1\n1\n0\n5\n0\n9\n9\n1.0\n", 2, "ends after 1 of its 9"),
        (lambda x: [*x[:-1], float("nan")], 2, "finite number"),
        (lambda x: x, 1, "fails the replay"),
        (lambda x: [0 * value for value in x], 1, "fails the replay"),
        (lambda x: [1e9 * value for value in x], 1, "fails the replay"),
    ],
)
def test_a_wrong_solution_is_refused_with_the_cause(content, status, cause, tmp_path, capsys):
    text = content if isinstance(content, str) else json.dumps(content(nlp_of("mars").x0.tolist()))
    (tmp_path / "answer").write_text(text)
    model = written("mars", tmp_path / "m.casadi")
    assert main(["recover", str(model), str(tmp_path / "answer")]) == status
    assert cause in capsys.readouterr().err


def test_recover_reads_the_levels_that_the_gams_file_prints(tmp_path):
    nlp, model = nlp_of("free"), written("free", tmp_path / "m.gms")
    names = [entry.name for entry in nlp.variables]
    levels = dict(zip(names, solve_with("ipopt", (), nlp), strict=True))
    # What GAMS does with the put statements, at the width and decimals that the file sets.
    puts = model.read_text().partition("file results /'levels.dat'/;")[2].partition("file ")[0]
    width, decimals = (int(re.search(rf"results\.{key}=(\d+);", puts)[1]) for key in ("nw", "nd"))
    lines = re.findall(r"put '(.*)' /;", puts) + [
        f"{name} {levels.get(name, 0):{width}.{decimals}f} {'EPS':>{width}}"
        for name in re.findall(r"put (\w+) ' ' \1\.l ' ' \1\.m /;", puts)
    ]
    (tmp_path / "levels.dat").write_text("\n".join(lines) + "\n")
    plan = nlpmiom.recover(model, tmp_path / "levels.dat")
    assert plan.cost.total == pytest.approx(cost_of("free"), rel=1e-6)
