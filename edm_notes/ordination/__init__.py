"""Maps that keep only the order of the dissimilarities."""

from edm_notes.ordination._ordinal import ordinal_mds

__all__ = ["ordinal_mds"]
