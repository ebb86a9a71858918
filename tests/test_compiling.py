import os
import subprocess
import sys

import pytest

_MODULE = """
import numpy as np
from stratawave._core import progress
from stratawave._core.jit import helper, jit

@helper
def square(value):
    return value * value

@jit
def energy(values):
    total = 0.0
    for value in values:
        total += square(value)
    return total

def report():
    progress.note = lambda text: print(text.split()[0])
    print(energy(np.arange(4.0)), sum(energy.stats.cache_misses.values()))
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "loops.py").write_text(_MODULE)
    path = os.pathsep.join([str(tmp_path), *sys.path])
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": path}
    words = [sys.executable, "-c", "import loops; loops.report()"]
    return lambda: subprocess.Popen(words, env=settings, stdout=subprocess.PIPE, text=True)


def test_of_processes_that_share_a_cache_one_compiles_and_says_so(start):
    reports = [process.communicate()[0].split() for process in [start() for _ in range(3)]]
    assert sorted(reports) == [["14.0", "0"], ["14.0", "0"], ["Compiling", "14.0", "1"]]
