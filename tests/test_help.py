"""What `help` and a type checker show of the public names, and the hints for bad keys."""

import ast
import inspect
import pydoc
import re
import typing

import pytest

import nlpmiom
from nlpmiom.errors import InputError
from nlpmiom.model.table import Table

PUBLIC = [getattr(nlpmiom, name) for name in nlpmiom.__all__]
FUNCTIONS = [item for item in PUBLIC if inspect.isfunction(item)]


def tables_within(kind):
    if inspect.isclass(kind) and not typing.get_args(kind) and issubclass(kind, Table):
        inner = [field.annotation for field in kind.model_fields.values()]
        return {kind}.union(*map(tables_within, inner))
    return set().union(*map(tables_within, typing.get_args(kind)))


TABLES = sorted(tables_within(nlpmiom.Plan), key=lambda table: table.__name__)


def documented(item):
    kinds = item.__mro__[:2] if inspect.isclass(item) else [item]
    return set(re.findall(r"^ +(\w+): ", "".join(kind.__doc__ or "" for kind in kinds), re.M))


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_every_argument_has_a_type_and_a_meaning(function):
    arguments = set(inspect.signature(function).parameters)
    assert set(typing.get_type_hints(function)) == arguments | {"return"}
    assert arguments <= documented(function)


@pytest.mark.parametrize("table", TABLES, ids=lambda table: table.__name__)
def test_every_key_is_in_the_signature_and_has_a_meaning(table):
    assert set(inspect.signature(table).parameters) == set(table.model_fields)
    assert set(table.model_fields) <= documented(table)


def test_help_shows_the_keys_and_their_defaults():
    text = pydoc.render_doc(nlpmiom.Limits, renderer=pydoc.plaintext)
    assert "max_burns: int = 4" in text
    assert "**given" not in text


@pytest.mark.parametrize("table", TABLES, ids=lambda table: table.__name__)
def test_a_constructor_written_for_type_checkers_has_the_tables_own_keys(table):
    tree = ast.parse(inspect.getsource(table))
    stubs = [n for n in ast.walk(tree) if isinstance(n, ast.FunctionDef) and n.name == "__init__"]
    assert len(stubs) <= 1
    for stub in stubs:
        assert {argument.arg for argument in stub.args.kwonlyargs} == set(table.__annotations__)
        for argument, default in zip(stub.args.kwonlyargs, stub.args.kw_defaults, strict=True):
            field = table.model_fields[argument.arg]
            assert (default is None) == field.is_required()
            assert default is None or ast.literal_eval(default) in (field.default, ...)


@pytest.mark.parametrize(
    "table, key, hint",
    [
        (nlpmiom.Orbit, "elevation_deg", None),
        (nlpmiom.Orbit, "sun_synchronus", "sun_synchronous"),
        (nlpmiom.Limits, "window_count", None),
        (nlpmiom.Limits, "min_thrust_n", None),
        (nlpmiom.Limits, "max_heating_s", None),
        (nlpmiom.Station, "dish_deg", None),
        (nlpmiom.Orbit, "inclination", "inclination_deg"),
        (nlpmiom.Orbit, "inclination_rad", "inclination_deg"),
        (nlpmiom.Orbit, "excentricity", "eccentricity"),
        (nlpmiom.Orbit, "raan", "raan_deg"),
        (nlpmiom.Orbit, "semimajor_axis_km", "semi_major_axis_km"),
        (nlpmiom.Limits, "max_duration_hours", "max_duration_h"),
        (nlpmiom.Limits, "max_burn", "max_burns"),
        (nlpmiom.Limits, "max_burn_count", "max_burns"),
        (nlpmiom.Limits, "max_number_of_burns", "max_burns"),
        (nlpmiom.Limits, "maximum_burns", "max_burns"),
        (nlpmiom.Limits, "altitude_min_km", "min_altitude_km"),
        (nlpmiom.Limits, "min_burn_count", None),
        (nlpmiom.Station, "elevation_deg", "min_elevation_deg"),
        (nlpmiom.Problem, "stations", "station"),
    ],
)
def test_only_a_near_miss_is_suggested(table, key, hint):
    with pytest.raises(InputError) as caught:
        table(**{key: 1})
    assert caught.value.cause == "unknown key" + (
        f"; the nearest known one is {hint}" if hint else ""
    )
