"""Ensembles of conformations from bounds on the distances between atoms."""

from edm_notes.molecules._conformations import conformations
from edm_notes.molecules._ensemble import Ensemble

__all__ = ["Ensemble", "conformations"]
