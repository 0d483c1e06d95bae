"""What this process may use: vector instructions and threads."""

import math
import os
import time
from functools import lru_cache
from pathlib import Path

import numpy as np

from .. import _core
from .checks import check_choice, check_integer

__version__ = "0.3.0"

MAX_THREADS = 1024


def apply_simd_override() -> None:
    """It must name a code path that this CPU can run."""
    if name := os.environ.get("CGSWS_SIMD"):
        _core.select_simd(check_choice("CGSWS_SIMD", name, tuple(_core.supported_simd())))


def resolve_threads(threads: object) -> int:
    if threads is None:
        quota = _recent_cpu_quota(int(time.monotonic()))
        return max(1, min(_core.usable_cores(), _core.openmp_thread_limit(), quota or MAX_THREADS))
    count = check_integer("threads", threads, 1, MAX_THREADS)
    return min(count, _core.usable_cores()) if count > 1 and _core.has_openmp() else 1


@lru_cache(maxsize=1)
def _recent_cpu_quota(_second: int) -> int | None:
    """A quota can change while a service runs, but reading it on every call is slow."""
    return cpu_quota(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))


def cpu_quota(membership: Path, mount: Path) -> int | None:
    """The tightest CPU quota of this process's cgroup and its ancestors, in whole cores."""
    quotas = []
    for line in _read(membership).splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        relative = Path(group.lstrip("/"))
        for folder in (relative, *relative.parents):
            if controllers:  # cgroup version 1
                names = ("cpu.cfs_quota_us", "cpu.cfs_period_us")
                fields = [_read(mount / "cpu" / folder / name).strip() for name in names]
            else:
                fields = _read(mount / folder / "cpu.max").split()
            if len(fields) == 2 and all(field.isdigit() for field in fields):
                quotas.append(math.ceil(int(fields[0]) / int(fields[1])))
    return min(quotas, default=None)


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


def show_config() -> None:
    """Print the version, the vector instructions in use and the number of threads."""
    openmp = "yes" if _core.has_openmp() else "no (built without OpenMP, so one thread)"
    print(
        f"cgsws {__version__}",
        f"vector instructions: {_core.active_simd()} "
        f"(available: {', '.join(_core.supported_simd())})",
        f"threads: {resolve_threads(None)}",
        f"OpenMP: {openmp}",
        f"compiler: {_core.compiler}",
        f"NumPy: {np.__version__}",
        sep="\n",
    )
