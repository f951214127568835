"""What the benchmarks share: clocks, a memory gauge, and the rows that they report.

Each `bench_*.py` has a function `rows()` that yields `Row`s, and can be run on its own. Its
docstring heads its page in docs/benchmarks/, and says how each peer is set up. A constant `TITLE`
names that page, and `THREADS = 1` holds it to one thread, for peers that have no more.
"""

import io
import multiprocessing
import re
import subprocess
import tarfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]
SHARED_DATA = ROOT.parent / "shared" / "data"
RELEASE = "c22ad92"  # version 0.1.0


@dataclass(frozen=True)
class Row:
    """One figure. Readers see `case` and `measured`, so a peer's or a paper's value belongs there.

    `target` and `met` are for whoever runs the benchmark: they are printed and recorded. A row is
    plotted if `measured` holds the words of `lead`, or if it has an `error_ratio`: our error over
    that of the peer, paper or bound that `case` names.
    """

    case: str
    measured: str
    target: str = ""
    met: bool | None = None
    error_ratio: float | None = None

    def __str__(self):
        verdict = "" if self.met is None else ": met" if self.met else ": MISSED"
        return f"{self.case}: {self.measured}" + (
            f" [{self.target}{verdict}]" if self.target else ""
        )


def timed(work, repeats=3):
    """The least wall time of `work()` in seconds, and its result."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def timed_in_turns(*works, rounds=5):
    """`timed` of each work. They take turns, so that a slow spell of the machine is shared."""
    best = [timed(work, 1) for work in works]
    for _ in range(rounds - 1):  # later results are dropped, or they would use up fresh memory
        times = [timed(work, 1)[0] for work in works]
        best = [(min(new, old), result) for new, (old, result) in zip(times, best, strict=True)]
    return best


def loosest(settings, work, accurate):
    """The first setting for which `work(setting)` is accurate, or else the last, and `timed` of it.

    A peer is not charged for more accuracy than it is asked for, nor for the search.
    """
    setting = next((each for each in settings[:-1] if accurate(work(each))), settings[-1])
    return setting, *timed(lambda: work(setting))


def lead(ours, theirs):
    """Two times as a ratio in words, whichever is the shorter."""
    ratio = max(ours, theirs) / min(ours, theirs)
    side = "faster" if ours <= theirs else "**slower**"
    return f"{ratio:.{int(ratio < 10)}f} times {side} ({ours:.2f} s against {theirs:.2f} s)"


def speed_ratio(measured):
    """The peer's time over ours, read from the words of `lead`, or None if they are absent."""
    if found := re.search(r"([\d.]+) times (faster|\*\*slower\*\*) \([\d.]+ s against", measured):
        return float(found[1]) ** (1 if found[2] == "faster" else -1)
    return None


def resident_bytes(field="VmHWM"):
    """This process's peak resident memory on Linux, or its present one for "VmRSS"."""
    return 1024 * int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0])


def in_new_process(function, *args):
    """`function(*args)` in a fresh interpreter, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *args).result()


@contextmanager
def package_at(commit):
    """A temporary folder that holds the package as it was in `commit`."""
    archive = subprocess.check_output(["git", "archive", commit, "edm_notes"], cwd=ROOT)
    with TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as package:
        package.extractall(folder, filter="data")
        yield Path(folder)


def report(rows):
    """Print rows as they arrive."""
    for row in rows:
        print(row, flush=True)
