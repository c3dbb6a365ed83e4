"""Gravity fields in the formats of ICGEM, GMAT and the Planetary Data System."""

import math

import pytest
from force_samples import FIELD, FIELD_COF, FIELD_SHADR
from solved import SHARED

import nlpmiom
from nlpmiom.api.arguments import with_files_read

PUBLIC_FILES = SHARED / "reference" / "small_bodies"
HEADER, TERMS = FIELD_SHADR.split("\n", 1)
LABEL = """PDS_VERSION_ID = PDS3
DESCRIPTION = "Degree: 3  Order: 3  Coefficients Normalized: Yes  Reference Radius: 3396.0km
  Reference Latitude: 0.0 degrees  Gravitational Constant, GM: 4.282837E+04 km^3/s^2"
"""


def read_at(path, body, **forces):
    tables = {"body": body, "initial": {"altitude_km": 400}, "limits": {"max_duration_h": 1}}
    given = nlpmiom.Problem(epoch="2025-04-12", forces={"gravity_file": path, **forces}, **tables)
    return with_files_read(given)


@pytest.fixture
def read(tmp_path):
    def read(text, label=None, **forces):
        (tmp_path / "field.tab").write_text(text)
        if label:
            (tmp_path / "field.lbl").write_text(label)
        problem, warnings = read_at(tmp_path / "field.tab", {"name": "mars"}, **forces)
        assert warnings == []
        return problem.forces.gravity_field

    return read


FORMS = {
    "comments": FIELD.replace("gfc 2 1", "comment From the 2 flybys\ngfc 2 1").replace(
        "1D-10\n", "1D-10 formal, 1 sigma\n"
    ),
    "cof": FIELD_COF,
    "shadr": FIELD_SHADR,
    "metres": FIELD_SHADR.replace("0.3396E+04, 0.4282837E+05", "3396000, 4.282837E+13"),
    "short header": "4.282837E+13 3.396E+06 3 3\n" + TERMS.replace(",", " "),
    "spreadsheet": FIELD_SHADR.replace(",", ";").replace(".", ","),
    "label": TERMS,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_field(read, form):
    field = read(FORMS[form], LABEL if form == "label" else None)
    assert (field.mu_km3_s2, field.radius_km) == (42828.37, 3396)
    assert field.cosines == ((-8.75e-4, 4e-10, -8.5e-5), (-1.2e-5, 3.8e-6, -1.6e-5, 3.5e-5))
    assert field.sines == ((0, 2e-11, 4.9e-5), (0, 2.5e-5, 8.4e-6, 2.6e-5))


def test_gmats_columns_may_touch(read):
    places = [(n, m) for n in range(2, 102) for m in range(n + 1)]
    lines = [f"RECOEF  {n:3}{m:3}   {n * 1e-9:21.14E}{-m * 1e-9:21.14E}" for n, m in places]
    head = "POTFIELD101101  0 4.282837E+13 3.396E+06 1.0"
    field = read("\n".join([head, *lines]), gravity_degree=101)
    assert (field.cosines[-1][100], field.sines[-1][100]) == (1.01e-7, -1e-7)


@pytest.mark.parametrize(
    "text",
    [
        "POTFIELD  2  0  0 4.282837E+13 3.396E+06 0.0\nRECOEF    2  0   -1.96E-03\n99999\nnotes",
        "3396.0, 42828.37, 0, 2, 0, 0, 0, 0\n2, 0, -1.96E-03, 0, 0, 0",
    ],
)
def test_an_unnormalised_zonal_field_lacks_no_term(read, text):
    assert read(text).cosines == ((pytest.approx(-1.96e-3 / math.sqrt(5)), 0, 0),)


@pytest.mark.parametrize(
    "text, words",
    [
        (FIELD.replace("gfc 3 1", "gfx 3 1"), "line 17: must begin with one of gfc"),
        (FIELD_COF.replace("RECOEF    3  1", "ZONAL 3 1"), "line 8: must begin with RECOEF"),
        (FIELD_COF.replace(" 2.50000000000000E-05", ""), "line 8: needs 4 numbers"),
        (FIELD_COF.replace(" 1.00000000000000E+00", ""), "line 3: POTFIELD needs"),
        (FIELD_SHADR[:-20], "line 9: needs 6 numbers"),
        (FIELD_SHADR.replace("3,    1, 0.0E", "3,    2, 0.0E"), "line 1: the normalisation flag"),
        (FIELD_SHADR.replace("1, 0.0E+00,", "1, 0.9E+02,"), "line 1: the reference longitude"),
        (FIELD_SHADR.replace("0.4282837E+05", "1.0"), "is not a field of 'mars'"),
        (TERMS, "gives no radius and GM, and no .lbl file"),
        (LABEL, "is a label of the Planetary Data System"),
    ],
)
def test_a_bad_field_is_refused(read, text, words):
    with pytest.raises(nlpmiom.InputError, match=rf"forces\.gravity_file: .*field\.tab: {words}"):
        read(text)


# The figures are those in the files and in NEAR15A's label.
@pytest.mark.skipif(not PUBLIC_FILES.is_dir(), reason="the reference files are not here")
@pytest.mark.parametrize(
    "name, mu_km3_s2, radius_km, degree, c20",
    [
        ("VESTA20H.txt", 17.2882449693, 265, 20, -0.03177939699038),
        ("n15acoeff.tab", 4.46275472004e-4, 16, 15, -0.0524618393097),
    ],
)
def test_the_fields_of_vesta_and_eros_are_read(name, mu_km3_s2, radius_km, degree, c20):
    body = {"name": "rock", "mu_km3_s2": 1.01 * mu_km3_s2, "radius_km": 1.06 * radius_km}
    problem, warnings = read_at(PUBLIC_FILES / name, body | {"rotation_period_h": 5.3})
    field = nlpmiom.Problem(**problem.to_dict()).forces.gravity_field  # as a stored plan is read
    assert (field.mu_km3_s2, field.radius_km) == pytest.approx((mu_km3_s2, radius_km), rel=1e-12)
    assert (len(field.cosines) + 1, field.cosines[0][0], warnings) == (degree, c20, [])
