"""Time and memory of `embed` up to a million points, and what a second thread gains."""

from functools import partial

import numpy as np
from harness import Row, in_new_process, report, resident_bytes, timed, timed_in_turns
from threadpoolctl import threadpool_limits

import edm_notes as edm
from edm_notes import datasets
from edm_notes.core._threads import crew
from edm_notes.localization._prepare import prepare

TITLE = "The speed of `embed`"


def wide_network(n, layout="square", **options):
    """25 neighbours a point, 1% anchors and 10% noise."""
    area = {"square": 1.0, "s": 0.68}[layout]
    reach = np.sqrt(25 * area / (np.pi * n))
    return datasets.random_network(n, reach, layout=layout, anchors=n // 100, **options)


def locate(network):
    return edm.embed(network.distances, anchors=network.anchors, progress=False)


def sized(n, options):
    """Seconds, RMSD in radio ranges and peak memory, for a process of its own."""
    locate(wide_network(3000))
    network = wide_network(n, **options)
    seconds, fit = timed(lambda: locate(network), 3 if n < 10**5 else 1)
    return seconds, network.rmsd(fit) / network.radio_range, resident_bytes()


def size_rows():
    before = None
    for n, name in ((10**4, "10⁴"), (10**5, "10⁵"), (10**6, "10⁶")):
        seconds, error, peak = in_new_process(sized, n, {})
        growth = "" if before is None else f", {seconds / before:.1f} times the last size"
        yield Row(
            f"`embed`, {name} points, 25 neighbours each, 1% anchors, 10% noise; the process's peak memory",
            f"RMSD {error:.3f} R, {seconds:.1f} s{growth}, {peak / 1e9:.2f} GB",
            "0.04 R; 14 times; 3 GB",
            error <= 0.04 and seconds <= 14 * (before or seconds) and peak < 3e9,
        )
        before = seconds
    for name, options in {
        "10% outliers": {"outliers": 0.1},
        "an S shape": {"layout": "s"},
        "both": {"outliers": 0.1, "layout": "s"},
    }.items():
        seconds, error, _ = in_new_process(sized, 10**5, options)
        yield Row(
            f"10⁵ points with {name}",
            f"RMSD {error:.3f} R, {seconds:.1f} s",
            "0.06 R",
            error <= 0.06,
        )


def thread_rows():
    """The gain of the whole, and that of its most divisible part, which the machine limits."""
    network = wide_network(10**5)
    stress = prepare(network.distances, np.arange(0), np.empty((0, 2))).problem.base

    def passes():
        with crew():
            return [stress(network.truth).value for _ in range(100)]

    def on(threads, work):
        with threadpool_limits(threads):
            return work()

    for case, work, target in [
        ("`embed`, 10⁵ points", partial(locate, network), 1.6),
        ("Its passes over the pairs alone", passes, None),
    ]:
        (one, _), (two, _) = timed_in_turns(partial(on, 1, work), partial(on, 2, work), rounds=8)
        goal = (f"{target} times", one >= target * two) if target else ()
        measured = f"{one / two:.2f} times faster, in {two:.2f} s"
        yield Row(f"{case}, on two threads against one", measured, *goal)


def rows():
    yield from size_rows()
    yield from thread_rows()


if __name__ == "__main__":
    report(rows())
