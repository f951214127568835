"""The nearest correlation matrix, after Qi and Sun, and Li and Qi, and repairs of covariances."""

from edm_notes.correlation._covariance import nearest_covariance
from edm_notes.correlation._full_rank import unit_rows
from edm_notes.correlation._low_rank import modified_pca
from edm_notes.correlation._nearest import nearest_correlation

__all__ = ["modified_pca", "nearest_correlation", "nearest_covariance", "unit_rows"]
