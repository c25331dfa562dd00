"""Certified control loops for jammed or lossy, low-rate links.

The names in ``__all__`` are the public interface. Every module is private.
"""

from importlib import import_module as _import_module
from typing import Any as _Any

__version__ = "0.1.0"

# Names load on first use: NumPy, SciPy and Numba would otherwise slow every start of the command.
_HOMES = {
    "InputError": "_model.errors",
    "NoCertificate": "_model.errors",
    "RidethroughError": "_model.errors",
    "Plant": "_model.plant",
    "Budget": "_model.budget",
    "Certificate": "_certificate.certificate",
    "Design": "_protocol.design",
    "Run": "_simulation.run",
    "design": "_synthesis.design",
    "verify": "_protocol.design",
    "simulate": "_simulation.simulate",
    "load_plant": "_files.plants",
    "load_trace": "_files.traces",
    "load_design": "_files.design_file",
    "save_design": "_files.design_file",
    "link": "_analysis.link",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> _Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
