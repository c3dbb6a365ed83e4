"""A result survives a failing output, and whatever can run long can be stopped."""

import json
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import warnings
from functools import cache
from pathlib import Path

import pytest
from solved import plan_named, problem_named

import nlpmiom
from nlpmiom.cli.main import main
from nlpmiom.exporters import plugins, schedule
from nlpmiom.exporters.uno import StoppableObjective
from nlpmiom.reports.plots.output import StyledFigure
from nlpmiom.solvers.planner import Planner
from nlpmiom.solvers.search import clock
from nlpmiom.solvers.search import workers as search_workers
from nlpmiom.studies.sweeps import attempt, journal
from nlpmiom.studies.sweeps import workers as sweep_workers

TEXT = "[initial]\naltitude_km = 300\n[target]\naltitude_km = 500\n[limits]\nmax_burns = 2\n"
PROBLEM = nlpmiom.Problem(
    initial={"altitude_km": 300}, target={"altitude_km": 500}, limits={"max_burns": 2}
)
HEIGHTS = {"target.altitude_km": "500..900/3"}
SOLVE = ["solve", "p.toml", "--effort", "0.05"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.toml").write_text(TEXT)


def fail(*_, **__):
    raise RuntimeError("latex could not be found")


def interrupt(*_, **__):
    raise KeyboardInterrupt


def test_a_figure_that_fails_costs_no_other_file(monkeypatch, capsys):
    monkeypatch.setattr(StyledFigure, "savefig", fail)
    assert main([*SOLVE, "-o", "a.png", "-o", "a.html", "-o", "a.csv", "-o", "a.json"]) == 2
    out, err = capsys.readouterr()
    assert "2 burns" in out
    assert err.splitlines() == [
        f"nlpmiom: {name}: was not written: RuntimeError: latex could not be found"
        for name in ("a.png", "a.html")
    ]
    assert sorted(path.name for path in Path().iterdir()) == ["a.csv", "a.json", "p.toml"]


@pytest.mark.parametrize(("fault", "status"), [(fail, 2), (interrupt, 130)])
def test_the_plan_is_written_before_anything_else(fault, status, monkeypatch):
    monkeypatch.setattr("nlpmiom.cli.printing.print_plan", fault)
    monkeypatch.setattr(StyledFigure, "savefig", fault)
    assert main([*SOLVE, "-o", "a.png", "-o", "a.json"]) == status
    assert nlpmiom.verify(nlpmiom.load_plan("a.json"))


def test_a_closed_pipe_costs_no_file_and_a_notebooks_backend_no_figure():
    words = [sys.executable, "-m", "nlpmiom", *SOLVE, "-o", "a.png", "-o", "a.csv"]
    Path("matplotlibrc").write_text("text.usetex: True\n")
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as closed:
        env = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
        run = subprocess.run(words, stdout=closed, stderr=subprocess.PIPE, env=env)
    assert run.returncode == 0, run.stderr
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert Path("a.csv").read_text().count("\n") == 3


def test_a_sweep_whose_figure_fails_keeps_its_table_and_its_checkpoint(monkeypatch, capsys):
    words = ["sweep", "p.toml", "--vary", "target.altitude_km=500,600", "--effort", "0.05"]
    words += ["--jobs", "1", "-o", "t.png", "-o", "t.csv"]
    with monkeypatch.context() as patch:
        patch.setattr(StyledFigure, "savefig", fail)
        assert main(words) == 2
    assert "Plans found at 2 of 2" in capsys.readouterr().out
    assert Path("t.csv").exists()
    monkeypatch.setattr(attempt, "_best", fail)
    assert main(words) == 0
    assert sorted(path.name for path in Path().iterdir()) == ["p.toml", "t.csv", "t.png"]


def test_a_model_is_not_written_if_its_legend_cannot_be():
    Path("m.casadi.json").mkdir()
    with pytest.raises(nlpmiom.InputError, match="is a folder"):
        nlpmiom.export(PROBLEM, "m.casadi", start=quick_plan())
    assert not Path("m.casadi").exists()


@cache
def quick_plan():
    return nlpmiom.solve(PROBLEM, effort=0.05)


def test_unos_log_does_not_spoil_the_json():
    words = [*SOLVE, "--json", "--solver", "uno", "--option", "logger=INFO"]
    run = subprocess.run([sys.executable, "-m", "nlpmiom", *words], capture_output=True, check=True)
    assert json.loads(run.stdout)["solver"] == "uno"
    assert b"Objective evaluations" in run.stderr


@pytest.mark.parametrize(
    ("solver", "options", "message"),
    [
        ("uno", {"max_iteration": 5}, "options.max_iteration: Uno has no such option"),
        ("uno", {"max_iterations": "many"}, "options.max_iterations: must be a whole number"),
        ("uno", {"max_iterations": -1}, "must be a whole number, 0 or more"),
        ("uno", {"primal_tolerance": True}, "must be a number"),
        ("uno", {"hessian_model": "exakt"}, "hessian_model"),
        ("uno", {"logger": "LOUD"}, "LOUD"),
        ("uno", {"preset": "filter"}, "preset filter is not known"),
        ("sqp", {"max_itr": 5}, "max_itr"),
        ("sqp", {"max_iter": "many"}, "sqp refuses"),
    ],
)
def test_a_wrong_option_is_refused_before_the_search(solver, options, message, monkeypatch, capfd):
    monkeypatch.setattr(Planner, "finished", fail)
    with pytest.raises(nlpmiom.InputError, match=message):
        nlpmiom.solve(PROBLEM, solver=solver, options=options)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("solver", "key"), [("uno", "max_iterations"), ("sqp", "max_iter")])
def test_a_right_option_reaches_the_solver(solver, key):
    nlp = rough_nlp()
    plugins.check_options(solver, ((key, 1),))
    assert plugins.solve_with(solver, (), nlp) is not None
    assert plugins.solve_with(solver, ((key, 1),), nlp) is None


def test_the_check_of_options_ends_even_if_they_ask_for_the_impossible(monkeypatch):
    calls, evaluate = [], StoppableObjective.eval
    monkeypatch.setattr(StoppableObjective, "eval", lambda *a: calls.append(1) or evaluate(*a))
    options = {"dual_tolerance": 1e-30, "loose_dual_tolerance": 1e-30, "max_iterations": 1000}
    plugins.check_options("uno", tuple(options.items()))
    assert 0 < len(calls) < 10


@cache
def rough_nlp():
    return nlpmiom.formulate(PROBLEM)


@pytest.mark.parametrize("solver", ["uno", "sqp"])
@pytest.mark.parametrize("why", ["interrupted", "time limit"])
def test_ctrl_c_or_the_time_limit_ends_a_solve_and_keeps_ipopts_plan(solver, why, monkeypatch):
    looks = []

    def solve_with(name, options, nlp, stop):
        def look():
            looks.append(name)
            if len(looks) == 2 and why == "interrupted":
                signal.raise_signal(signal.SIGINT)
            elif len(looks) == 2:
                monkeypatch.setattr(clock.time, "monotonic", lambda: 1e12)
            return stop()

        return plugins.solve_with(name, options, nlp, look)

    monkeypatch.setattr(schedule, "solve_with", solve_with)
    plan = nlpmiom.solve(PROBLEM, solver=solver, effort=0.05, time_limit_s=1e6)
    assert (plan.stopped, plan.solver) == (why, "ipopt")
    assert plan.warnings[-1] == f"{solver} did not finish, so this is IPOPT's plan"
    assert 2 <= len(looks) <= 3
    assert nlpmiom.verify(plan)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_the_sqp_method_solves_the_default_template():
    start = plan_named("leo-raise-j2", effort=0.05)
    plan = nlpmiom.solve(problem_named("leo-raise-j2"), solver="sqp", start=start, effort=0)
    assert (plan.solver, plan.cost.total) == ("sqp", pytest.approx(start.cost.total, rel=1e-4))


def in_a_pool_worker():
    search_workers._WORTH_STARTING_S = 0.0
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        plan = nlpmiom.solve(PROBLEM, effort=0.05, jobs=2)
        rows = nlpmiom.sweep(PROBLEM, HEIGHTS, effort=0.05, jobs=2).rows
    return plan, rows, [str(warning.message) for warning in said if "n_jobs" in str(warning)]


def test_a_pool_worker_may_ask_for_several_jobs():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        plan, rows, said = pool.apply(in_a_pool_worker)
    assert plan == quick_plan()
    assert [row["status"] for row in rows] == ["ok"] * 3
    assert said == []


def test_a_sweep_ends_when_its_last_worker_has_gone_and_can_be_resumed(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(sweep_workers, "NEXT_WORKER_S", 0.2)
    local = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    ended, add = [], journal.Journal.add
    local |= {"host": "127.0.0.1", "protocol": "tcp://", "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:

        def add_and_lose_the_worker(self, name, outcome):
            add(self, name, outcome)
            for worker in cluster.workers.values():
                cluster.sync(worker.close)

        def run():
            try:
                address = cluster.scheduler_address
                nlpmiom.sweep(PROBLEM, HEIGHTS, effort=0.05, scheduler=address, checkpoint="kept")
            except nlpmiom.InputError as error:
                ended.append(str(error))

        with monkeypatch.context() as patch:
            patch.setattr(journal.Journal, "add", add_and_lose_the_worker)
            thread = threading.Thread(target=run, daemon=True)
            thread.start()
            thread.join(120)  # only so that a hang fails this test and not the whole run
    assert ended == ["scheduler: the last worker has gone, and no other came within 0.2 s"]
    assert Path("kept").read_text().count("\n") >= 2
    study = nlpmiom.sweep(PROBLEM, HEIGHTS, effort=0.05, jobs=1, checkpoint="kept")
    assert [row["status"] for row in study.rows] == ["ok"] * 3
