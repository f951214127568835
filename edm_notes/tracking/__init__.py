"""Positions and tracks from logs of ranges to anchors."""

from edm_notes.tracking._calibration import Calibration
from edm_notes.tracking._locate import locate
from edm_notes.tracking._result import Track

__all__ = ["Calibration", "Track", "locate"]
