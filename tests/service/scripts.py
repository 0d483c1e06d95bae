"""Runs a script in a process of its own, which a test may limit, interrupt or crash."""

import ctypes.util
import os
import subprocess
import sys
import textwrap

import pytest

LLVM_OPENMP = ctypes.util.find_library("omp")
HAS_ASAN = "asan" in os.environ.get("LD_PRELOAD", "")

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
without_asan = pytest.mark.skipif(HAS_ASAN, reason="ASan reserves terabytes, and must load first")
with_llvm_openmp = pytest.mark.skipif(
    not LLVM_OPENMP or HAS_ASAN, reason="needs LLVM's OpenMP (Debian's libomp5), and no ASan"
)

PREAMBLE = """
import os, numpy as np, cgsws
y = np.random.default_rng(0).standard_normal(1 << 16)
short = cgsws.PAPER | {"sweeps": 40, "burn_in": 10}
"""


def llvm_in_place_of_gnu(folder):
    """The environment for LLVM's OpenMP under libgomp's name, as conda-forge sets it up."""
    maps = output_of("print(open('/proc/self/maps').read())", LD_PRELOAD=LLVM_OPENMP)
    (folder / "libgomp.so.1").symlink_to(next(w for w in maps.split() if "/libomp" in w))
    return {"LD_LIBRARY_PATH": str(folder)}


def python(script):
    return [sys.executable, "-W", "ignore", "-c", PREAMBLE + textwrap.dedent(script)]


def output_of(script, **environment):
    """OpenMP has only the settings that are given here."""
    usual = {
        name: value for name, value in os.environ.items() if not name.startswith(("OMP_", "KMP_"))
    }
    done = subprocess.run(
        python(script), env=usual | environment, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


CONFIG = output_of("cgsws.show_config()")
with_two_threads = pytest.mark.skipif("threads: 1\n" in CONFIG, reason="needs two threads")
