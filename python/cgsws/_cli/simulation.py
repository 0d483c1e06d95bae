"""Reruns the paper's simulation study, for its three methods and for the default."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .. import _published, signals
from .._api.functions import denoise
from .._setup.checks import check_integer
from .._setup.prior import PAPER
from .._setup.progress import reporter
from .._setup.warnings import DenoiseWarning

MAX_REPLICATIONS = 10_000

SETTINGS: dict[str, Mapping[str, Any]] = {
    **{method: {**PAPER, "method": method} for method in _published.METHODS},
    "default": {},
}

Cell = tuple[str, int, int]
Row = tuple[str, int, int, str, float, float, float]


@dataclass(frozen=True)
class Study:
    """One row per cell and method. The default is set beside the paper's CGSWS."""

    replications: int
    rows: list[Row]

    header: ClassVar = ("signal", "n", "snr", "method", "amse", "standard_error", "published")

    def text(self) -> str:
        lines = [
            f"AMSE ± standard error over {self.replications} replications [published]",
            "",
            f"{'signal':9} {'n':>4} {'SNR':>3}" + "".join(f"  {name:24}" for name in SETTINGS),
        ]
        for first in range(0, len(self.rows), len(SETTINGS)):
            rows = self.rows[first : first + len(SETTINGS)]
            line = "{:9} {:4} {:3}".format(*rows[0][:3])
            for *_, method, amse, error, published in rows:
                line += f"  {amse:.4f} ± {error:.4f}"
                line += f" [{published:.4f}]" if method in _published.METHODS else ""
            lines.append(line)
        lines += ["", "ours over published  geometric mean  worst cell"]
        for method in SETTINGS:
            ratios = [row[4] / row[6] for row in self.rows if row[3] == method]
            name = method if method in _published.METHODS else f"{method} over cgsws"
            lines.append(f"{name:19}  {np.exp(np.log(ratios).mean()):14.3f}  {max(ratios):10.3f}")
        return "\n".join(line.rstrip() for line in lines)


def run(replications: int, seed: int, threads: int | None, progress: bool) -> Study:
    check_integer("replications", replications, 1, MAX_REPLICATIONS)
    check_integer("seed", seed, 0, 2**63)
    cells = list(_published.AMSE)
    # In this order long and short cells alternate, so that the progress is steady.
    order = sorted(cells, key=lambda cell: (cell[2], cell[0], -cell[1]))
    results = {}
    with reporter(progress) as report, warnings.catch_warnings():
        warnings.simplefilter("ignore", DenoiseWarning)
        for cell in order:
            results[cell] = _run_cell(cell, replications, [seed, cells.index(cell)], threads)
            if report is not None:
                report(len(results) / len(order))
    return Study(replications, [row for cell in cells for row in results[cell]])


def _run_cell(cell: Cell, replications: int, seed: list[int], threads: int | None) -> list[Row]:
    name, length, snr = cell
    truth, generator = getattr(signals, name)(length, snr), np.random.default_rng(seed)
    noisy = truth + generator.standard_normal((replications, length))
    published = dict(zip(_published.METHODS, _published.AMSE[cell], strict=True))
    rows = []
    for method, settings in SETTINGS.items():
        estimates = denoise(noisy, **settings, axis=1, seed=generator, threads=threads)
        mse, theirs = np.mean((estimates - truth) ** 2, axis=1), published.get(method)
        error = float(mse.std(ddof=1) / np.sqrt(replications)) if replications > 1 else np.nan
        rows.append((*cell, method, float(mse.mean()), error, theirs or published["cgsws"]))
    return rows
