"""Reading ten million pairs, beside `pandas.read_csv` on the same file."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Row, report, timed

from edm_notes import read_distances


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


def rows(pairs=10_000_000):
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
            theirs, frame = timed(lambda: pd.read_csv(path), repeats=2)
            ours, data = timed(lambda: read_distances(path), repeats=2)
            readings = data._readings()
            assert np.array_equal(readings.value, frame.distance)
            assert np.array_equal(data.labels[readings.second[::997]], frame.b[::997])
            yield Row(
                f"`read_distances`, {pairs:,} pairs of {points:,} points, {kind}, checked and "
                "numbered, against `pandas.read_csv` alone",
                f"{ours / theirs:.2f} times its time ({ours:.2f} s)",
                "at most 2 times",
                ours <= 2 * theirs,
            )


if __name__ == "__main__":
    report(rows(*map(int, sys.argv[1:])))
