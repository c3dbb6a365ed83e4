"""The files of stations, masks and contacts that a problem names, read into its tables."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nlpmiom.errors import InputError
from nlpmiom.files.disk import located, read_text
from nlpmiom.files.network.contacts import contacts_in
from nlpmiom.files.network.craft import CraftNames
from nlpmiom.files.network.masks import mask_in
from nlpmiom.files.network.stations import stations_in
from nlpmiom.files.orbits.reading import craft_names
from nlpmiom.model.problem import Problem, observer_names
from nlpmiom.model.table import escaped
from nlpmiom.model.tables.contacts import ObserverNames
from nlpmiom.model.tables.observers import Station


def with_network_read(problem: Problem) -> tuple[Problem, list[str]]:
    """Return the problem with tables in place of these files, and any warnings."""
    stations = [
        _with_mask(station, f"station[{k}].mask_file")
        for k, station in enumerate(problem.station, 1)
    ]
    names, contacts, warnings = observer_names(problem), list(problem.contact), []
    if file := problem.stations_file:
        with _blamed_on("stations_file", file):
            listed, notes = stations_in(read_text(file), names)
        warnings += [f"{escaped(Path(file).name)}: {note}" for note in notes]
        stations += [_with_mask(station, "stations_file", Path(file).parent) for station in listed]
        names += [station.name for station in listed]
    if file := problem.contacts_file:
        craft = CraftNames(craft_names(problem), problem.contacts_object)
        with _blamed_on("contacts_file", file):
            booked, notes = contacts_in(read_text(file), ObserverNames(names), craft)
        warnings += [f"{escaped(Path(file).name)}: {note}" for note in notes]
        contacts += booked
    read = dict.fromkeys(("stations_file", "contacts_file", "contacts_object"))
    return Problem(**{**dict(problem), **read, "station": stations, "contact": contacts}), warnings


def _with_mask(station: Station, key: str, folder: Path | None = None) -> Station:
    if not station.mask_file:
        return station
    file = located(station.mask_file, folder) if folder else station.mask_file
    with _blamed_on(key, file):
        return station.model_copy(update={"mask_deg": mask_in(read_text(file)), "mask_file": None})


@contextmanager
def _blamed_on(key: str, file: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{escaped(file)}: {error.cause}", key) from None
