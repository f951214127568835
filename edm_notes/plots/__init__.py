from edm_notes.plots.drawing import (
    ANCHOR,
    ESTIMATE,
    MEASURED,
    TRUTH,
    WRONG,
    draw_convergence,
    draw_map,
    draw_spectrum,
    use_style,
)

__all__ = [
    "ANCHOR",
    "ESTIMATE",
    "MEASURED",
    "TRUTH",
    "WRONG",
    "draw_convergence",
    "draw_map",
    "draw_spectrum",
    "use_style",
]
