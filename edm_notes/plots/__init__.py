from edm_notes.plots.charts import (
    draw_change,
    draw_convergence,
    draw_matrix,
    draw_shepard,
    draw_spectrum,
)
from edm_notes.plots.drawing import ANCHOR, ESTIMATE, MEASURED, TRUTH, WRONG, draw_map, use_style

__all__ = [
    "ANCHOR",
    "ESTIMATE",
    "MEASURED",
    "TRUTH",
    "WRONG",
    "draw_change",
    "draw_convergence",
    "draw_map",
    "draw_matrix",
    "draw_shepard",
    "draw_spectrum",
    "use_style",
]
