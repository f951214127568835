"""Run the benchmarks, record their figures, and write their pages.

    python benchmarks/run.py                  # all of them
    python benchmarks/run.py embed strain     # bench_embed.py and bench_strain.py
    python benchmarks/run.py embed --redraw   # the page alone, from the recorded figures

Each runs in a process of its own, and has its own files in docs/benchmarks/: the figures in
NAME.json, and NAME.md and its plots, which are made from them. A benchmark that fails keeps its old
files, and makes the exit status 1. A missed target is printed and recorded, and is no failure.
"""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
from contextlib import suppress
from dataclasses import asdict
from datetime import date
from importlib import import_module, metadata
from pathlib import Path
from tempfile import TemporaryDirectory

from pages import FOLDER, write_page

HERE = Path(__file__).resolve().parent
THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
PACKAGES = (
    *("edm-notes", "numpy", "scipy", "numba", "pandas", "scikit-learn", "dask"),
    *("cvxpy", "scs", "pymanopt", "gtsam", "s_gd2", "pyarrow", "rdkit"),
)


def cores():
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()


def hardware():
    processor, memory = platform.processor() or platform.machine(), ""
    with suppress(OSError, TypeError):
        processor = re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())[1]
    with suppress(AttributeError, ValueError):
        memory = f", {os.sysconf('SC_PHYS_PAGES') * os.sysconf('SC_PAGE_SIZE') / 1e9:.0f} GB"
    return f"{processor}, {cores()} cores{memory}, {platform.system()}"


def blas():
    """The BLAS libraries of NumPy and SciPy, with the kernels that they chose for this processor."""
    import_module("scipy.linalg")
    pools = import_module("threadpoolctl").threadpool_info()
    names = {
        f"{pool['internal_api']} {pool['version']} ({pool.get('architecture', 'default')} kernel)"
        for pool in pools
        if pool["user_api"] == "blas"
    }
    return ", ".join(sorted(names)) or "unknown"


def versions():
    found = [f"Python {platform.python_version()}"]
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found.append(f"{package} {metadata.version(package)}")
    with suppress(OSError, subprocess.CalledProcessError):
        script = 'cat(paste0("R ", getRversion(), " with Matrix ", packageVersion("Matrix")))'
        found.append(subprocess.check_output(["Rscript", "-e", script], text=True))
    return ", ".join(found)


def measure(name, out):
    """Run one benchmark in this process, and save its title, summary and rows in `out`."""
    module, rows = import_module(f"bench_{name}"), []
    for row in module.rows():
        print(row, flush=True)
        rows.append({key: value for key, value in asdict(row).items() if value not in ("", None)})
    if not rows:
        raise SystemExit(f"bench_{name}.py gave no rows.")
    title = getattr(module, "TITLE", name.replace("_", " ").capitalize())
    found = {"title": title, "summary": (module.__doc__ or "").strip(), "rows": rows}
    Path(out).write_text(json.dumps(found, default=lambda scalar: scalar.item()))


def threads_for(name, asked):
    """The benchmark's own limit, read without importing it, or else the number asked for."""
    source = (HERE / f"bench_{name}.py").read_text(encoding="utf-8")
    return 1 if re.search(r"^THREADS = 1\b", source, re.MULTILINE) else asked


def record(name, threads):
    """Measure a benchmark and write NAME.json. Returns whether it ran to its end."""
    with TemporaryDirectory() as scratch:
        out = Path(scratch, "rows.json")
        env = os.environ | dict.fromkeys(THREADS, str(threads))
        if subprocess.run([sys.executable, __file__, name, "--measure", out], env=env).returncode:
            return False
        found = json.loads(out.read_text())
    setting = {"date": str(date.today()), "threads": threads, "hardware": hardware()}
    setting |= {"blas": blas(), "versions": versions()}
    text = json.dumps(setting | found, indent=1, ensure_ascii=False)
    (FOLDER / f"{name}.json").write_text(text + "\n", encoding="utf-8")
    return True


def main():
    known = sorted(path.stem.removeprefix("bench_") for path in HERE.glob("bench_*.py"))
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=layout)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(known)}")
    parser.add_argument("--threads", type=int, default=2, help="for BLAS and numba (default: 2)")
    parser.add_argument("--redraw", action="store_true", help="write pages without measuring")
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    options = parser.parse_args()
    names = [Path(name).stem.removeprefix("bench_") for name in options.names] or known
    if unknown := [name for name in names if name not in known]:
        parser.error(f"no benchmark {', '.join(unknown)}; choose from {', '.join(known)}")
    if options.threads < 1:
        parser.error("--threads must be at least 1")
    if options.measure:
        return measure(names[0], options.measure)

    failed = []
    for name in names:
        print(f"bench_{name}.py", flush=True)
        recorded = options.redraw and (FOLDER / f"{name}.json").exists()
        if recorded or (not options.redraw and record(name, threads_for(name, options.threads))):
            write_page(name)
        else:
            failed.append(name)
    return f"Failed, and left as they were: {', '.join(failed)}" if failed else 0


if __name__ == "__main__":
    sys.exit(main())
