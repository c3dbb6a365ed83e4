"""Multi-impulse orbit transfers whose every burn falls inside an observation window."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from nlpmiom.api import (
        explain,
        init,
        load,
        load_plan,
        passes,
        save,
        solve,
        verify,
    )
    from nlpmiom.api.coasting import propagate
    from nlpmiom.api.figures import plot
    from nlpmiom.api.models import export, formulate, recover
    from nlpmiom.errors import InputError, NoPlanError, VerificationError
    from nlpmiom.model.problem import Problem
    from nlpmiom.model.results.plan import Burn, Plan
    from nlpmiom.model.results.window import Window
    from nlpmiom.model.tables.body import Body
    from nlpmiom.model.tables.contacts import Contact, Outage
    from nlpmiom.model.tables.forces import Forces
    from nlpmiom.model.tables.limits import Limits, Weights
    from nlpmiom.model.tables.navigation import Measurement, Navigation
    from nlpmiom.model.tables.observers import Relay, Sector, Station
    from nlpmiom.model.tables.orbit import Orbit
    from nlpmiom.model.tables.spacecraft import Spacecraft
    from nlpmiom.studies.crosscheck import crosscheck
    from nlpmiom.studies.sweeps.sweep import sweep

__version__ = "0.3.0"

__all__ = [
    "Body",
    "Burn",
    "Contact",
    "Forces",
    "InputError",
    "Limits",
    "Measurement",
    "Navigation",
    "NoPlanError",
    "Orbit",
    "Outage",
    "Plan",
    "Problem",
    "Relay",
    "Sector",
    "Spacecraft",
    "Station",
    "VerificationError",
    "Weights",
    "Window",
    "crosscheck",
    "explain",
    "export",
    "formulate",
    "init",
    "load",
    "load_plan",
    "passes",
    "plot",
    "propagate",
    "recover",
    "save",
    "solve",
    "sweep",
    "verify",
]

# Names load on first use, so that `nlpmiom --help` need not wait for NumPy and CasADi.
_HOMES = {
    "api.coasting": ("propagate",),
    "api.figures": ("plot",),
    "api.models": ("export", "formulate", "recover"),
    "errors": ("InputError", "NoPlanError", "VerificationError"),
    "model.tables.body": ("Body",),
    "model.tables.forces": ("Forces",),
    "model.tables.contacts": ("Contact", "Outage"),
    "model.tables.limits": ("Limits", "Weights"),
    "model.tables.navigation": ("Measurement", "Navigation"),
    "model.tables.observers": ("Relay", "Sector", "Station"),
    "model.tables.orbit": ("Orbit",),
    "model.results.plan": ("Burn", "Plan"),
    "model.problem": ("Problem",),
    "model.tables.spacecraft": ("Spacecraft",),
    "model.results.window": ("Window",),
    "studies.crosscheck": ("crosscheck",),
    "studies.sweeps.sweep": ("sweep",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'nlpmiom' has no attribute {name!r}")
        home = next((home for home, names in _HOMES.items() if name in names), "api")
        return getattr(import_module(f"nlpmiom.{home}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
