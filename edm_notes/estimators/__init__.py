"""The maps as scikit-learn estimators, which need the `sklearn` extra."""

from edm_notes.estimators._maps import (
    ClassicalMDS,
    Isomap,
    LocallyLinearEmbedding,
    OrdinalMDS,
    RobustMDS,
)

__all__ = ["ClassicalMDS", "Isomap", "LocallyLinearEmbedding", "OrdinalMDS", "RobustMDS"]
