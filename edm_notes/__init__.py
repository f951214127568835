"""Geometry from imperfect distances, and repair of correlation matrices."""

# Each name is imported on first use, so that `import edm_notes` loads no numba or matplotlib.
import typing as _typing

# pandas needs this, and Python can't import it once the main thread has ended.
from concurrent.futures import thread as _thread  # noqa: F401
from importlib import import_module as _import_module

_import_module("edm_notes._released").install()

_HOMES = {
    "ConvergenceWarning": "core",
    "InputError": "core",
    "InputWarning": "core",
    "Distances": "core",
    "Embedding": "core",
    "MatrixFit": "core",
    "diagnose": "classical",
    "classical_mds": "classical",
    "align": "classical",
    "ordinal_mds": "ordination",
    "additive_constant": "repair",
    "nearest_edm": "repair",
    "nearest_correlation": "correlation",
    "nearest_covariance": "correlation",
    "complete_edm": "completion",
    "minimize_strain": "strain",
    "preeedm": "penalty",
    "embed": "localization",
    "uncertainty": "localization",
    "place": "localization",
    "locate": "tracking",
    "conformations": "molecules",
    "lle": "manifold",
    "isomap": "manifold",
    "read_distances": "files",
    "read_log": "files",
    "read_structure": "files",
    "plot": "plots._results",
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
    "conformations",
    "datasets",
    "diagnose",
    "embed",
    "isomap",
    "lle",
    "locate",
    "minimize_strain",
    "nearest_correlation",
    "nearest_covariance",
    "nearest_edm",
    "ordinal_mds",
    "place",
    "plot",
    "preeedm",
    "read_distances",
    "read_log",
    "read_structure",
    "uncertainty",
]

if _typing.TYPE_CHECKING:
    from edm_notes import datasets
    from edm_notes import estimators as estimators
    from edm_notes import files as files
    from edm_notes import plots as plots
    from edm_notes.classical import align, classical_mds, diagnose
    from edm_notes.completion import complete_edm
    from edm_notes.core import (
        ConvergenceWarning,
        Distances,
        Embedding,
        InputError,
        InputWarning,
        MatrixFit,
    )
    from edm_notes.correlation import nearest_correlation, nearest_covariance
    from edm_notes.files import read_distances, read_log, read_structure
    from edm_notes.localization import embed, place, uncertainty
    from edm_notes.manifold import isomap, lle
    from edm_notes.molecules import conformations
    from edm_notes.ordination import ordinal_mds
    from edm_notes.penalty import preeedm
    from edm_notes.plots._results import plot
    from edm_notes.repair import additive_constant, nearest_edm
    from edm_notes.strain import minimize_strain
    from edm_notes.tracking import locate

    __version__: str
else:

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
        if name == "__version__":
            return _import_module("importlib.metadata").version("edm-notes")
        return _import_module("edm_notes.core._errors").submodule(__name__, name)

    def __dir__() -> list[str]:
        return sorted([*_HOMES, *_SUBMODULES, "__version__"])
