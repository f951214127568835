"""Geometry from imperfect distances, and repair of correlation matrices."""

# Each name is imported on first use, so that `import edm_notes` loads no numba or matplotlib.
from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

_HOMES = {
    "ConvergenceWarning": "data.errors",
    "InputError": "data.errors",
    "InputWarning": "data.errors",
    "Distances": "data.distances",
    "Embedding": "data.results",
    "MatrixFit": "data.results",
    "diagnose": "theory.diagnosis",
    "classical_mds": "solvers.classical",
    "align": "solvers.procrustes",
    "additive_constant": "solvers.additive",
    "nearest_edm": "solvers.nearest",
    "nearest_correlation": "solvers.correlation",
    "complete_edm": "solvers.completion",
    "minimize_strain": "solvers.strain_minimization",
    "preeedm": "solvers.robust",
    "embed": "applications.embedding",
    "uncertainty": "applications.error_bars",
    "place": "applications.placement",
    "lle": "applications.locally_linear",
    "isomap": "applications.geodesic",
    "read_distances": "files.distances",
    "read_structure": "files.structures",
    "plot": "plots.results",
}
_SUBMODULES = ("datasets", "estimators", "files", "plots")

__all__ = [*_HOMES, "datasets"]

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
        if name in _SUBMODULES:
            return _import_module(f"{__name__}.{name}")
        if name == "__version__":
            return _import_module("importlib.metadata").version("edm-notes")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted([*_HOMES, *_SUBMODULES, "__version__"])
