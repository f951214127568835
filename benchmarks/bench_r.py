"""R runs on an optimized BLAS, with as many threads as we have; on the reference BLAS, which is
several times slower, the rows are skipped. Starting R and loading the data are not timed.

- `Matrix::nearPD`, which is Dykstra's alternating projections, has `corr=TRUE`, `base.matrix=TRUE`
  and `conv.tol=1e-5`, a hundred times its default: enough for about six digits of the distance.
  We solve to an absolute residual of 1e-8.
- `cmdscale(add=TRUE)` has no setting that bears on its speed.
"""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from bench_correlation import random_table
from harness import Row, lead, report, timed

import edm_notes as edm
from edm_notes.datasets import comparative_table

TITLE = "The repairs beside R"


def evaluate(script, *arguments):
    return subprocess.check_output(["Rscript", "-e", script, *arguments], text=True)


def fast_blas():
    """The name of R's BLAS, or None if there is no R with Matrix, or its BLAS isn't optimized."""
    if not shutil.which("Rscript"):
        return None
    path = evaluate(
        'if (requireNamespace("Matrix", quietly = TRUE)) cat(extSoftVersion()[["BLAS"]])'
    )
    names = ("OpenBLAS", "MKL", "BLIS", "FlexiBLAS", "vecLib")
    return next((name for name in names if name.lower() in path.lower()), None)


def in_r(matrix, call, answer, repeats):
    """The least seconds that `call` takes on the matrix `M`, and the `answer` read from its `fit`."""
    n = len(matrix)
    script = (
        f'M <- matrix(readBin(commandArgs(TRUE)[1], "double", {n * n}), {n}); '
        'loaded <- loadNamespace("Matrix"); least <- Inf; '
        f'for (k in 1:{repeats}) least <- min(least, system.time(fit <- {call})[["elapsed"]]); '
        f'cat(sprintf("%.17g", c(least, {answer})))'
    )
    with tempfile.TemporaryDirectory() as folder:
        matrix.tofile(path := Path(folder) / "table.bin")
        return map(float, evaluate(script, path).split())


def against_near_pd(blas, n=1000):
    C = random_table(n)
    scale = max(np.sqrt(n), np.linalg.norm(C) / np.sqrt(n))
    ours, fit = timed(lambda: edm.nearest_correlation(C, tol=1e-8 / scale))
    call = "Matrix::nearPD(M, corr = TRUE, base.matrix = TRUE, conv.tol = 1e-5, maxit = 2000)"
    theirs, distance, steps = in_r(C, call, "fit$normF, fit$iterations", repeats=1)
    return Row(
        f"`nearest_correlation`, random entries, n = {n}, against `nearPD` on {blas}",
        f"{lead(ours, theirs)}; after its {steps:.0f} steps the distances differ by "
        f"{abs(distance / fit.distance - 1):.0e}",
        "20 times",
        theirs >= 20 * ours,
    )


def against_cmdscale(blas, n=500):
    table = np.sqrt(np.abs(comparative_table(n).matrix))

    def repair_and_map():
        fit = edm.additive_constant(table, method="cailliez")
        edm.classical_mds(fit.matrix)
        return fit.constant

    ours, found = timed(repair_and_map)
    theirs, constant = in_r(table, "cmdscale(M, k = 2, add = TRUE)", "fit$ac", repeats=3)
    return Row(
        f"Cailliez's constant, then `classical_mds`, Example 5.2, n = {n}, against `cmdscale` on {blas}",
        f"{lead(ours, theirs)}; constants differ by {abs(found / constant - 1):.0e}",
    )


def rows():
    if blas := fast_blas():
        yield against_near_pd(blas)
        yield against_cmdscale(blas)
    else:
        yield Row("R", "skipped: needs Rscript with Matrix, on an optimized BLAS")


if __name__ == "__main__":
    report(rows())
