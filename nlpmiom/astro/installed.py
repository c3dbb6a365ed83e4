"""The gravity field and the tables that are installed with brahe.

Only its objects are used. Its functions read providers that are global to the process, and that
belong to whoever else uses brahe in it.
"""

import sys
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any

_COMPILED = "brahe._brahe"


@cache
def brahe() -> Any:
    """Return brahe's compiled module, without importing the package around it.

    Importing the package would remove every handler from the program's loguru logger.
    """
    if _COMPILED not in sys.modules:
        package = find_spec("brahe")
        spec = package and PathFinder.find_spec(_COMPILED, package.submodule_search_locations)
        if not (spec and spec.loader):
            raise ModuleNotFoundError("[forces] needs the package brahe", name="brahe")
        sys.modules[_COMPILED] = module = module_from_spec(spec)
        spec.loader.exec_module(module)
    return sys.modules[_COMPILED]


@cache
def earth_orientation_table() -> Any:
    """Return the IERS's Bulletin A, which keeps its first and last values beyond its ends."""
    return brahe().FileEOPProvider.from_default_standard(True, "Hold")


@cache
def space_weather_table() -> Any:
    """Return CelesTrak's space weather, which keeps its first and last values beyond its ends."""
    return brahe().FileSpaceWeatherProvider.from_default_file()
