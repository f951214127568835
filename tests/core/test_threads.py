"""Threads keep to the user's limits, work wherever they are called, and don't change the answer."""

import os
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import edm_notes as edm
import edm_notes.core._threads as threads
from edm_notes import datasets
from edm_notes.localization._prepare import prepare
from edm_notes.stress._descent import descend
from edm_notes.stress._links import Links
from edm_notes.stress._routes import lonely_readings

SHARE = f"""
import os, threading, time
import numba, threadpoolctl
from {threads.__name__} import {threads.in_threads.__name__} as in_threads

def used():
    return len(set(in_threads(lambda _: time.sleep(0.02) or threading.get_ident(), range(12))))
"""
two_cores = pytest.mark.skipif(
    len(getattr(os, "sched_getaffinity", lambda _: [])(0)) < 2, reason="needs two cores, on Linux"
)


def run(script, **variables):
    env = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
    env |= {"NUMBA_NUM_THREADS": "2"} | variables
    command = [sys.executable, "-c", SHARE + script]
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    return done.stdout.split()


@pytest.fixture
def allow(monkeypatch):
    return lambda count: monkeypatch.setattr(threads, "_allowed_threads", lambda: count)


@two_cores
@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"NUMBA_NUM_THREADS": "1"}, "1"),
        ({"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "2"}, "1"),
        ({"OMP_NUM_THREADS": "1,4", "OPENBLAS_NUM_THREADS": "2"}, "1"),
        ({"OMP_NUM_THREADS": ""}, "2"),
    ],
)
def test_the_environment_sets_a_limit(variables, expected):
    assert run("print(used())", **variables) == [expected]


@two_cores
def test_limits_can_be_set_and_lifted_while_running():
    script = """
print(used())
with threadpoolctl.threadpool_limits(1):
    print(used())
print(used())
try:
    numba.threading_layer()
except ValueError:
    print("unstarted")
for count in (1, 2):
    numba.set_num_threads(count)
    print(used())
"""
    assert run(script) == ["2", "1", "2", "unstarted", "1", "2"]


@two_cores
def test_threads_work_after_a_fork_and_after_the_main_thread_has_ended():
    script = """
used()
if not (child := os.fork()):
    os._exit(used())
print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
threading.Thread(target=lambda: threading.main_thread().join() or print(used() > 0)).start()
"""
    assert run(script) == ["2", "True"]


def test_a_first_call_works_after_the_main_thread_has_ended():
    script = """
import threading, edm_notes as edm

def work():
    threading.main_thread().join()
    print(edm.embed([3, 4, 5]).converged)

threading.Thread(target=work).start()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "True\n", done.stderr


def test_shared_work_inside_shared_work_keeps_to_the_limit(allow):
    def inner(_):
        return threads.in_threads(lambda _: time.sleep(0.005) or threading.get_ident(), range(4))

    allow(3)
    for _ in range(2):  # the first call must not leave the caller marked as busy
        assert 1 < len(set(np.ravel(threads.in_threads(inner, range(6))))) <= 3


def test_the_caller_does_it_all_when_no_thread_can_start(allow, monkeypatch):
    def refuse(self):
        raise RuntimeError("can't start new thread")

    allow(4)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert threads.in_threads(abs, range(0, -5, -1)) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_error_reaches_the_caller_and_stops_the_helpers(allow, error):
    def task(k):
        if k == 3:
            raise error
        time.sleep(0.002)
        done.append(k)

    allow(3)
    done = []
    with pytest.raises(error):
        threads.in_threads(task, range(2000))
    assert len(done) < 1000 and "edm_notes" not in [thread.name for thread in threading.enumerate()]


@pytest.mark.parametrize("kind", ["table", "network"])
def test_the_number_of_threads_does_not_change_one_bit_of_a_map(allow, monkeypatch, kind):
    monkeypatch.setattr(threads, "_LEAST_PART", 1000)
    distances = {
        "table": pdist(np.random.default_rng(0).normal(size=(420, 6))),
        "network": datasets.random_network(600, 0.2, outliers=0.1).distances,
    }[kind]
    maps = []
    for count in (1, 3):
        allow(count)
        maps.append(edm.embed(distances).points)
    assert np.array_equal(*maps)


def test_work_in_parts_gives_what_it_gives_whole(monkeypatch):
    network = edm.datasets.random_network(900, 0.09, anchors=12, outliers=0.05)
    X = np.random.default_rng(0).normal(size=(900, 2))

    def results():
        stress = prepare(network.distances, np.arange(0), X[:0]).problem.base
        links, here = Links.of(stress), stress(X, 0.1, totals=True)
        pieces = links.other, links.reading, links.totals(stress.costs(X)), lonely_readings(links)
        return *pieces, *vars(here).values(), descend(stress, X, max_iter=8).points

    whole, fit = results(), edm.embed(network.distances, anchors=network.anchors)
    monkeypatch.setattr("edm_notes.core._threads._LEAST_PART", 1000)
    for one, other in zip(whole, results(), strict=True):
        assert np.allclose(one, other, rtol=1e-8, atol=1e-10)
    in_parts = edm.embed(network.distances, anchors=network.anchors)
    assert network.rmsd(in_parts) < 1.1 * network.rmsd(fit)
