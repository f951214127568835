"""Seeded test problems whose answers are known."""

from functools import partial
from typing import TYPE_CHECKING

from edm_notes.core._errors import submodule
from edm_notes.datasets._correlations import (
    correlation_with_zeros,
    forward_rate_correlation,
    noisy_correlation,
    random_rate_correlation,
)
from edm_notes.datasets._logs import RangeLog, range_log
from edm_notes.datasets._manifolds import (
    Manifold,
    random_gaps,
    species_counts,
    staggered_gaps,
    swiss_roll,
    turning_object,
)
from edm_notes.datasets._molecules import Molecule, lattice_molecule, nmr_bounds, nmr_restraints
from edm_notes.datasets._networks import (
    Network,
    letters_network,
    measure_network,
    random_network,
    scatter_points,
    square_network,
)
from edm_notes.datasets._partial_tables import (
    COMPLETION_CASES,
    neighbor_network,
    random_partial_table,
)
from edm_notes.datasets._tables import Table, comparative_table, torgerson, wheel

__all__ = [
    "COMPLETION_CASES",
    "Manifold",
    "Molecule",
    "Network",
    "RangeLog",
    "Table",
    "comparative_table",
    "correlation_with_zeros",
    "forward_rate_correlation",
    "lattice_molecule",
    "letters_network",
    "measure_network",
    "neighbor_network",
    "nmr_bounds",
    "nmr_restraints",
    "noisy_correlation",
    "random_gaps",
    "random_network",
    "random_partial_table",
    "random_rate_correlation",
    "range_log",
    "scatter_points",
    "species_counts",
    "square_network",
    "staggered_gaps",
    "swiss_roll",
    "torgerson",
    "turning_object",
    "wheel",
]

if not TYPE_CHECKING:  # released programs may reach this folder's modules as attributes
    __getattr__ = partial(submodule, __name__)
