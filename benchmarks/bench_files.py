"""Reading ten million pairs, beside `pandas.read_csv` on the same file.

Both have one thread. pandas is timed with the faster of its C parser, with `na_filter=False`, and
its `pyarrow` engine, where that is installed. `pyarrow` also speeds the C parser on text. pandas only
parses; `read_distances` also checks the pairs and numbers the labels.
"""

import sys
import tempfile
from contextlib import suppress
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Row, lead, report, timed_in_turns

from edm_notes import read_distances

TITLE = "Reading files"
THREADS = 1
ENGINES = {"c": {"na_filter": False}} | ({"pyarrow": {}} if find_spec("pyarrow") else {})


def write_pairs(path, pairs, points, name):
    """A list of pairs in order of their first point, with labels made by `name`."""
    rng = np.random.default_rng(0)
    first = np.sort(rng.integers(points, size=pairs))
    second = (first + rng.integers(1, points, size=pairs)) % points
    labels = np.array([name(k) for k in range(points)], dtype=object)
    lengths = np.array([f"{d:.4f}" for d in 100 * rng.random(100_000)], dtype=object)
    with path.open("w") as stream:
        stream.write("a,b,distance\n")
        for part in np.array_split(np.arange(pairs), 20):
            columns = labels[first[part]], labels[second[part]], rng.choice(lengths, len(part))
            stream.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def limit_threads():
    """pandas 3.1 reads on several cores, whatever OMP_NUM_THREADS says."""
    with suppress(KeyError):
        pd.set_option("mode.max_threads", THREADS)
    if "pyarrow" in ENGINES:
        import_module("pyarrow").set_cpu_count(THREADS)


def rows(pairs=10_000_000):
    limit_threads()
    cases = [
        ("integer labels", pairs // 2000, str),
        ("integer labels", pairs // 10, str),
        ("text labels", pairs // 2000, "sample_{:05}".format),
        ("text labels", pairs // 10, "N{}".format),
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pairs.csv")
        for kind, points, name in cases:
            write_pairs(path, pairs, points, name)
            works = [partial(pd.read_csv, path, engine=e, **more) for e, more in ENGINES.items()]
            *runs, (ours, data) = timed_in_turns(*works, partial(read_distances, path))
            engine, (theirs, frame) = min(zip(ENGINES, runs, strict=True), key=lambda r: r[1][0])
            readings = data.pairs()
            assert np.array_equal(readings.value, frame.distance)
            assert np.array_equal(data.labels[readings.second[::997]], frame.b[::997])
            yield Row(
                f"`read_distances`, {pairs:,} pairs of {points:,} points, {kind}, against "
                f"`read_csv` with its `{engine}` engine",
                lead(ours, theirs),
                *(("at most 2 times slower", ours <= 2 * theirs) if name is str else ()),
            )


if __name__ == "__main__":
    report(rows(*map(int, sys.argv[1:])))
