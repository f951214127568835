"""Time and memory of `embed` up to a million points, and the cost of its compilation."""

import os
import subprocess
import sys
import tempfile

import numpy as np
from harness import Row, in_new_process, report, resident_bytes, timed

import edm_notes as edm
from edm_notes import datasets

TITLE = "The speed of `embed`"


def wide_network(n, layout="square", **options):
    """25 neighbours a point, 1% anchors and 10% noise."""
    area = {"square": 1.0, "s": 0.68}[layout]
    reach = np.sqrt(25 * area / (np.pi * n))
    return datasets.random_network(n, reach, layout=layout, anchors=n // 100, **options)


def locate(network):
    return edm.embed(network.distances, anchors=network.anchors, progress=False)


def sized(n, threads, options):
    """Seconds, RMSD in radio ranges and peak memory, for a process of its own."""
    import numba

    numba.config.NUMBA_NUM_THREADS = threads or numba.config.NUMBA_NUM_THREADS
    locate(wide_network(3000))
    network = wide_network(n, **options)
    seconds, fit = timed(lambda: locate(network), 3 if n < 10**5 else 1)
    return seconds, network.rmsd(fit) / network.radio_range, resident_bytes()


def size_rows():
    before = None
    for n, name in ((10**4, "10⁴"), (10**5, "10⁵"), (10**6, "10⁶")):
        seconds, error, peak = in_new_process(sized, n, None, {})
        growth = "" if before is None else f", {seconds / before:.1f} times the last size"
        yield Row(
            f"`embed`, {name} points, 25 neighbours each, 1% anchors, 10% noise; the process's peak memory",
            f"RMSD {error:.3f} R, {seconds:.1f} s{growth}, {peak / 1e9:.2f} GB",
            "0.04 R; 14 times; 3 GB",
            error <= 0.04 and seconds <= 14 * (before or seconds) and peak < 3e9,
        )
        before = seconds
    gain = in_new_process(sized, 10**6, 1, {})[0] / before
    yield Row(
        "The same on two threads against one", f"{gain:.2f} times faster", "aim 1.5", gain >= 1.5
    )
    for name, options in {
        "10% outliers": {"outliers": 0.1},
        "an S shape": {"layout": "s"},
        "both": {"outliers": 0.1, "layout": "s"},
    }.items():
        seconds, error, _ = in_new_process(sized, 10**5, None, options)
        yield Row(
            f"10⁵ points with {name}",
            f"RMSD {error:.3f} R, {seconds:.1f} s",
            "0.06 R",
            error <= 0.06,
        )


def compilation_row():
    script = (
        "import edm_notes as e; n = e.datasets.random_network(1000, 0.1, outliers=0.1);"
        "e.embed(n.distances, anchors=n.anchors)"
    )
    with tempfile.TemporaryDirectory() as cache:
        env = os.environ | {"NUMBA_CACHE_DIR": cache}
        first, second = (
            timed(lambda: subprocess.run([sys.executable, "-c", script], env=env, check=True), 1)[0]
            for _ in range(2)
        )
    case = "Compilation in the first call of `embed` after installing, over a later process's time"
    return Row(case, f"{first - second:.1f} s", "about 15 s", first - second <= 15)


def rows():
    yield from size_rows()
    yield compilation_row()


if __name__ == "__main__":
    report(rows())
