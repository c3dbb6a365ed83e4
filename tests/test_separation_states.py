"""A launch provider's separation state, in both of SpaceX's forms."""

import json

import pytest
from orbit_samples import DEPLOYMENT, SECOND_STAGE, opm, read, state

from nlpmiom.errors import InputError

AS_JSON = {
    "date": "2024-03-01T12:00:00Z",
    "r_ecef_m": [4e6, -5e6, 3.5e6],
    "v_ecef_m_per_s": [5500, 1500, -4700],
}
FORMS = {
    "yaml": DEPLOYMENT,
    "weekday": DEPLOYMENT.replace("01T12:00:00.000Z", "01-Fri-12-00-00"),
    "block-list": DEPLOYMENT.replace(
        "[5500.0, 1500.0, -4700.0]", "\n  - 5500\n  - 1500\n  - -4700"
    ),
    "json": json.dumps({"deployments": [AS_JSON]}),
    "report": SECOND_STAGE,
    "report-with-year": SECOND_STAGE.replace("061:", "2024:061:").replace("generated", ""),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_an_earth_fixed_state(tmp_path, form):
    problem, wanted = read(tmp_path, FORMS[form])[0], read(tmp_path, opm(REF_FRAME="ITRF"))[0]
    assert problem.epoch == wanted.epoch
    assert state(problem) == pytest.approx(state(wanted), abs=1e-9)
    assert problem.initial.source.startswith("separation state of ")


def test_one_of_several_deployments(tmp_path):
    second = DEPLOYMENT.partition("deployments:\n")[2].replace("T12:00", "T12:05")
    text = DEPLOYMENT + second.replace("number: 1", "number: 2").replace("Surveyor 2", "No")
    with pytest.raises(InputError, match=r"2 objects.*: Surveyor 2 \[1\]; No \[2\]"):
        read(tmp_path, text)
    minutes = {name: read(tmp_path, text, name)[0].epoch.minute for name in ("surveyor 2", "no", 2)}
    assert minutes == {"surveyor 2": 0, "no": 5, 2: 5}
    with pytest.raises(InputError, match="2 objects called 'Surveyor 2'"):
        read(tmp_path, text.replace("No", "Surveyor 2"), "Surveyor 2")


@pytest.mark.parametrize(
    ("generated", "day", "wanted"),
    [("2025-01-01", "366", "2024-12-31"), ("2024-12-20", "003", "2025-01-03")],
)
def test_a_report_takes_its_year_from_the_date_it_was_written(tmp_path, generated, day, wanted):
    text = SECOND_STAGE.replace("2024-03-01", generated).replace("061", day)
    problem, (stage, year) = read(tmp_path, text)
    assert problem.epoch.date().isoformat() == wanted
    assert "second stage, without the push" in stage
    assert f"{wanted[:4]} was taken" in year


ALIASES = "".join(f"k{k + 1}: &k{k + 1} [{f'*k{k}, ' * 9}]\n" for k in range(30))
REFUSED = {
    "two-numbers": (DEPLOYMENT.replace("5500.0, ", ""), "line 6: v_ecef_m_per_s must be three"),
    "commas": (DEPLOYMENT.replace("5500.0", "5500,5"), "v_ecef_m_per_s must be three"),
    "no-date": (DEPLOYMENT.replace(" date:", " day:"), "the deployment has no date"),
    "twice": (DEPLOYMENT + "  r_ecef_m: [1, 2, 3]\n", "r_ecef_m is given twice"),
    "in-km": (DEPLOYMENT.replace("000.0", ".0"), "under the surface"),
    "syntax": (DEPLOYMENT.replace("-4700.0]", "-4700.0"), "line 12 is not valid YAML"),
    "aliases": (f"deployments: &k0 []\n{ALIASES}", "is no ephemeris or separation state"),
    "deep": ("deployments: " + "[" * 600, "nested too deeply"),
    "long": (DEPLOYMENT + "#" * 500_000, "over the limit"),
    "no-year": (SECOND_STAGE.replace("generated", ""), "line 6: the date has no year"),
    "no-velocity": (SECOND_STAGE.replace("Velocity*", "Speed"), "needs .* an ECEF velocity"),
    "feet": (SECOND_STAGE.replace("(m)", "(ft)"), "must be in km or m, not 'ft'"),
}


@pytest.mark.parametrize("way", REFUSED)
def test_a_bad_state_is_refused_with_its_cause(tmp_path, way):
    text, cause = REFUSED[way]
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)
