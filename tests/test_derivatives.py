"""The derivatives that are put together from sections, against CasADi's of the whole NLP."""

import casadi as ca
import numpy as np
import pytest

import nlpmiom
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.nlp.symbolic.symbol import symbols
from nlpmiom.nlp.transcription import Transcription
from nlpmiom.resolved import resolve

EARTH = {
    "epoch": "2027-03-01T00:00:00Z",
    "initial": {"altitude_km": 420, "inclination_deg": 51.6, "true_anomaly_deg": 0},
    "target": {"altitude_km": 470},
    "station": [{"name": "A", "latitude_deg": 50, "longitude_deg": 13}],
    "limits": {"max_duration_days": 1},
}
PROBLEMS = {
    "fixed windows, every weight, last burn at the edge": {
        "body": {"gravity": "point-mass"},
        "initial": {"altitude_km": 400},
        "target": {"altitude_km": 900},
        "sector": [{"name": "A", "theta_min_deg": 10, "theta_max_deg": 80}],
        "cost": {"max_impulse": 2, "uncertainty": 1},
        "limits": {"last_burn_at_window_end": True},
    },
    "stored finite burns": EARTH
    | {
        "spacecraft": {"mass_kg": 50, "isp_s": 200, "thrust_n": 5},
        "limits": {"max_duration_days": 1, "max_command_age_s": 9000, "window_margin_s": 10},
    },
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_sections_of_a_shorter_nlp_give_the_derivatives_of_a_longer_one(name):
    scaled, known = ScaledProblem(resolve(nlpmiom.Problem(**PROBLEMS[name]))), {}
    assert Transcription(scaled, 3, known).derivatives
    kinds = set(known)
    nlp = Transcription(scaled, 4, known)
    ours, builder = nlp.derivatives.options, nlp.builder
    assert set(known) == kinds

    rng = np.random.default_rng(0)
    x, p, lam = (rng.uniform(0.1, 0.3, v.numel()) for v in (builder.x, builder.p, builder.g))
    hessian, _ = ca.hessian(0.7 * nlp.objective + ca.dot(ca.DM(lam), builder.g), builder.x)
    damping = 0.7 * builder.by_parameter(p)["damping"][0] * ca.SX.eye(len(x))
    whole = [builder.g, ca.jacobian(builder.g, builder.x), ca.triu(hessian + damping)]
    expected = ca.Function("whole", [builder.x, builder.p], whole)(x, p)
    found = [*ours["jac_g"](x, p), ours["hess_lag"](x, p, 0.7, lam)]
    for mine, true in zip(found, expected, strict=True):
        assert np.isfinite(true.full()).all()
        assert mine.full() == pytest.approx(
            true.full(), rel=1e-7, abs=1e-9 * abs(true.full()).max()
        )


def test_quick_arithmetic_gives_what_numbers_give():
    def formula(a, b):
        return (2 - a) / (np.float64(3) * b + 1) - (-a) ** 2 + 1 / b * (0.5 + a) - b**1.5 / 4

    column = ca.SX.sym("x", 2)
    written = ca.Function("f", [column], [formula(*symbols(column))])
    assert float(written([0.3, 1.7])) == pytest.approx(formula(0.3, 1.7), rel=1e-14)
