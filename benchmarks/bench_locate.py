"""`locate` beside `scipy.optimize.least_squares`, on simulated and real logs.

Both have one thread. SciPy solves a row at a time from the middle of the anchors, with an analytic
Jacobian. On clean ranges it uses `method="lm"`, its fastest. Where links are blocked it goes on from
there with Cauchy's loss, and is told the noise level. `locate` is told nothing, and its time includes learning
the noise and testing for a calibration. SciPy's time and both errors are taken on every twentieth row.

Errors on real logs are horizontal RMSDs over all rows, unless said otherwise. *Held* is the share of
determined rows whose 95% region holds the truth. Each simulated figure pools 20 logs of 1000 rows.
A million rows are timed twice before the ten million and twice after, and the mean is taken.
"""

import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from harness import SHARED_DATA, Row, in_new_process, lead, report, resident_bytes, timed
from scipy.io import loadmat
from scipy.optimize import least_squares
from scipy.stats import chi2

import edm_notes as edm
from edm_notes.datasets import range_log

TITLE = "`locate`"
THREADS = 1
SEED = 5000


def scipy_fix(ranges, places, **robust):
    def slopes(x):
        return (x - places) / np.linalg.norm(x - places, axis=1, keepdims=True)

    def misfit(x):
        return np.linalg.norm(x - places, axis=1) - ranges

    x = least_squares(misfit, places.mean(axis=0), slopes, method="lm").x
    return least_squares(misfit, x, slopes, **robust).x if robust else x


def rms(errors):
    return float(np.sqrt(np.mean(np.sum(errors**2, axis=1))))


def inside(track, truth, dim):
    errors = (track.points - truth)[track.determined, :dim, None]
    covariances = edm.uncertainty(track)[track.determined, :dim, :dim]
    return (errors.mT @ np.linalg.solve(covariances, errors)).ravel() < chi2.ppf(0.95, dim)


def many_fixes(case, options, **kind):
    log = range_log(100_000, seed=SEED, **kind)
    some, places = log.ranges.to_numpy()[::20], log.anchors.to_numpy()
    ours, track = timed(lambda: edm.locate(log.ranges, log.anchors))
    theirs, points = timed(lambda: np.array([scipy_fix(row, places, **options) for row in some]), 2)
    ratio = rms((track.points - log.truth)[::20]) / rms(points - log.truth[::20])
    measured = f"{lead(ours, 20 * theirs)}, at {ratio:.2f} of its error"
    met = 20 * theirs >= 100 * ours and ratio <= 1.05
    return Row(f"100,000 fixes on 8 anchors, {case}", measured, "100 times faster, at 1.05", met)


def one_fix():
    log = range_log(2000, seed=SEED)
    known, places = edm.locate(log.ranges, log.anchors).calibration, log.anchors.to_numpy()
    arrays, frames = log.ranges.to_numpy(), [log.ranges[k : k + 1] for k in np.arange(2000)]
    theirs = timed(lambda: [scipy_fix(row, places) for row in arrays], 5)[0]
    for form, rows, anchors in (("arrays", arrays, places), ("data frames", frames, log.anchors)):
        for case, calibrate in (("with an earlier calibration", known), ("with none", "auto")):
            work = lambda r=rows, a=anchors, c=calibrate: [edm.locate(k, a, calibrate=c) for k in r]  # noqa: E731
            ours = timed(work, 5)[0]
            yield Row(
                f"2000 calls of one fix, from {form}, {case}",
                lead(ours, theirs),
                "faster",
                ours < theirs,
            )


def long_track(rows):
    edm.locate((log := range_log(100)).ranges, log.anchors, smooth=True)
    log = range_log(rows, seed=SEED)
    seconds, track = timed(lambda: edm.locate(log.ranges, log.anchors, smooth=True), 1)
    return seconds, resident_bytes() / 1e9, log.rmsd(track)


def long_tracks():
    runs = [in_new_process(long_track, 10**power) for power in (6, 6, 7, 6, 6)]
    (seconds, peak, error), short = runs.pop(2), np.mean([run[0] for run in runs])
    yield Row(
        "Ten million rows on 8 anchors, smoothed",
        f"{seconds:.0f} s, {seconds / short:.1f} times the time of one million; {peak:.1f} GB "
        f"with the log itself; RMSD {error:.3f} m",
        "about ten times, under 4 GB",
        seconds < 12 * short and peak < 4,
    )


def ellipses():
    warnings.filterwarnings("ignore", ".* rows are not determined")
    cases = {
        "8 anchors": ({}, {}),
        "4 anchors": ({"anchors": 4}, {}),
        "8 anchors in space": ({"dim": 3}, {}),
        "4 anchors, 20% blocked": ({"anchors": 4, "blocked": 0.2}, {}),
        "8 anchors, 20% blocked": ({"blocked": 0.2}, {}),
        "8 anchors, 50% blocked": ({"blocked": 0.5}, {}),
        "8 anchors, 80% blocked": ({"blocked": 0.8}, {}),
        "8 anchors, `tdoa`": ({}, {"tdoa": True}),
        "8 anchors, smoothed": ({}, {"smooth": True}),
        "8 anchors, 30% blocked, smoothed": ({"blocked": 0.3}, {"smooth": True}),
    }
    for case, (kind, options) in cases.items():
        logs = [range_log(1000, seed=SEED + k, **kind) for k in range(20)]
        both = [(edm.locate(log.ranges, log.anchors, **options), log.truth) for log in logs]
        held = np.concatenate([inside(track, truth, truth.shape[1]) for track, truth in both])
        errors = np.vstack([(track.points - truth)[track.determined] for track, truth in both])
        measured = f"{len(held) / 20_000:.1%} determined, with RMSD {rms(errors):.3f} m; {held.mean():.1%} held"
        yield Row(f"Noise of 0.1 m, {case}", measured, "92% to 98%", 0.92 <= held.mean() <= 0.98)


def real(case, ranges, anchors, truth, most, least=0, dim=2, **options):
    track = edm.locate(ranges, anchors, **options)
    truth = truth.loc[track.labels].to_numpy() if case == "`ghent`" else np.asarray(truth)
    error, held = rms((track.points - truth)[:, :dim]), inside(track, truth, dim).mean()
    case += "".join(f", `{name}={value}`" for name, value in options.items()) + ", in space" * (
        dim == 3
    )
    measured = f"{error:.3f} m; {track.determined.mean():.1%} determined; {held:.1%} held"
    return Row(
        case,
        measured,
        f"{most} m" + f", {least:.0%} held" * bool(least),
        error <= most and held >= least,
    )


def real_logs():
    def files(name):
        folder = SHARED_DATA / "logs" / name
        tables = (pd.read_csv(folder / f"{part}.csv", index_col=0) for part in ("anchors", "truth"))
        return f"`{name}`", edm.read_log(folder / "ranges.csv"), *tables

    if SHARED_DATA.is_dir():
        yield real(*files("cuhk_planar"), 0.125, 0.85, height=0.97)
        yield real(*files("cuhk_planar"), 0.095, height=0.97, smooth=True)
        yield real(*files("ghent"), 0.22, height=1.5)
        yield real(*files("wifi_apartment"), 1.3, 0.85)
        yield real(*files("lund_tdoa"), 0.16, dim=3, tdoa=True)
    for number in (1, 2) if find_spec("gtsam") else ():
        log = loadmat(next(Path(find_spec("gtsam").origin).parent.rglob(f"Plaza{number}_.mat")))
        time, _, beacon, ranges = log["TD"].T
        wide = np.where(beacon[:, None] == log["TL"][:, 0], ranges[:, None], np.nan)
        truth = np.transpose([np.interp(time, log["GT"][:, 0], log["GT"][:, k]) for k in (1, 2)])
        yield real(
            f"Plaza {number}", pd.DataFrame(wide, time), log["TL"][:, 1:], truth, 0.45, smooth=True
        )


def rows():
    yield from real_logs()
    yield many_fixes("in the plane", {})
    yield many_fixes("in space", {}, dim=3)
    yield many_fixes("in the plane, 10% blocked", {"loss": "cauchy", "f_scale": 0.24}, blocked=0.1)
    yield from one_fix()
    yield from long_tracks()
    yield from ellipses()


if __name__ == "__main__":
    report(rows())
