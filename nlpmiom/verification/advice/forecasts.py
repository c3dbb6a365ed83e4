"""Warnings where the forces rest on forecasts, or on values held past the end of a table."""

from collections.abc import Iterator, Sequence
from datetime import date

from nlpmiom.astro.environment.space_weather import WeatherDay
from nlpmiom.astro.orientation.timescales import days_spanned
from nlpmiom.model.forces import space_weather_of
from nlpmiom.model.problem import Problem, body_of
from nlpmiom.model.tables.forces import Forces

# The least sure basis comes first.
_WEATHER = {
    "held": "values held from the table's nearest end",
    "monthly forecast": "a monthly forecast",
    "daily forecast": "a daily forecast",
}


def forecast_warnings(problem: Problem, span_s: float) -> Iterator[str]:
    """Yield a warning for each table whose values in a span from time zero were not observed."""
    forces, measured = problem.forces, body_of(problem).earth_orientation
    if not (forces and measured and problem.epoch):
        return
    days = days_spanned(problem.epoch, 0.0, span_s)
    if forces.drag and (forces.f107 is None or forces.ap is None):
        yield from _weather(forces, days)
    rows = [measured.on(day) for day in days] if problem.body.rotating else []
    if held := [row.day for row in rows if row.basis == "held"]:
        yield (
            f"UT1 and polar motion are held from the table's nearest end on {_dates(held)}, which "
            "can misplace a station or an ITRF state by some hundred metres; a newer brahe has a "
            "longer table"
        )
    elif forecast := [row.day for row in rows if row.basis == "forecast"]:
        yield f"UT1 and polar motion are forecasts on {_dates(forecast)}"


def _weather(forces: Forces, days: list[date]) -> Iterator[str]:
    rows = list(map(space_weather_of(forces).on, days))
    for basis, words in _WEATHER.items():
        if unsure := [row for row in rows if row.basis == basis]:
            advice = "; give a newer forces.space_weather_file, or forces.f107 and forces.ap"
            yield (
                f"drag uses {words} for the space weather on {_dates([r.day for r in unsure])} "
                f"({_indices(forces, unsure)})" + advice * (basis != "daily forecast")
            )
            return


def _indices(forces: Forces, rows: Sequence[WeatherDay]) -> str:
    texts = []
    for key, name in (("f107", "F10.7"), ("ap", "Ap")):
        if getattr(forces, key) is None:
            values = [round(getattr(row, key)) for row in rows]
            texts.append(f"{name} {_span(min(values), max(values))}")
    return ", ".join(texts)


def _dates(days: Sequence[date]) -> str:
    return _span(days[0], days[-1])


def _span(first: object, last: object) -> str:
    return f"{first}" if first == last else f"{first} to {last}"
