"""Geometry from imperfect distances, and repair of correlation matrices."""

# Each name is imported on first use, so that `import edm_notes` loads no numba or matplotlib.
import typing as _typing
from importlib import import_module as _import_module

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

# Written out, because type checkers read it without running it.
__all__ = [
    "ConvergenceWarning",
    "Distances",
    "Embedding",
    "InputError",
    "InputWarning",
    "MatrixFit",
    "additive_constant",
    "align",
    "classical_mds",
    "complete_edm",
    "datasets",
    "diagnose",
    "embed",
    "isomap",
    "lle",
    "minimize_strain",
    "nearest_correlation",
    "nearest_edm",
    "place",
    "plot",
    "preeedm",
    "read_distances",
    "read_structure",
    "uncertainty",
]

if _typing.TYPE_CHECKING:
    from edm_notes import datasets
    from edm_notes import estimators as estimators
    from edm_notes import files as files
    from edm_notes import plots as plots
    from edm_notes.applications.embedding import embed
    from edm_notes.applications.error_bars import uncertainty
    from edm_notes.applications.geodesic import isomap
    from edm_notes.applications.locally_linear import lle
    from edm_notes.applications.placement import place
    from edm_notes.data.distances import Distances
    from edm_notes.data.errors import ConvergenceWarning, InputError, InputWarning
    from edm_notes.data.results import Embedding, MatrixFit
    from edm_notes.files.distances import read_distances
    from edm_notes.files.structures import read_structure
    from edm_notes.plots.results import plot
    from edm_notes.solvers.additive import additive_constant
    from edm_notes.solvers.classical import classical_mds
    from edm_notes.solvers.completion import complete_edm
    from edm_notes.solvers.correlation import nearest_correlation
    from edm_notes.solvers.nearest import nearest_edm
    from edm_notes.solvers.procrustes import align
    from edm_notes.solvers.robust import preeedm
    from edm_notes.solvers.strain_minimization import minimize_strain
    from edm_notes.theory.diagnosis import diagnose

    __version__: str
else:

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
