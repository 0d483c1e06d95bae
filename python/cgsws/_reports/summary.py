"""A fit's hyperparameters and chains, as text and for ArviZ."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._pipeline.channel import PART_NAMES, Channel
from .._pipeline.fitted import Fitted
from .._setup.console import printable
from .._setup.extras import require
from .._setup.types import Array
from .diagnostics import diagnose
from .findings import word_joint, word_members, word_noise

NARROW_SIGMA = "about 1.5 times too narrow: the model counts each sample twice"


class Summary(str):
    """Text that a console or a notebook shows as it is."""

    def __repr__(self) -> str:
        return str(self)


def summary(channels: Sequence[Channel]) -> Summary:
    rows, settings = _named_rows(channels), channels[0].fits[0].chain_settings
    heading = f"{settings.method}, {channels[0].problem.recording.length} samples"
    if settings.method == "cgsws":
        sweeps, burn_in, chains = settings.schedule
        heading += f", {chains} × {sweeps - burn_in} sweeps kept after a burn-in of {burn_in}"
    lines = [heading, *word_joint(channels[0])]
    for name, fitted in rows:
        lines += ["", f"channel {name}"] * (len(rows) > 1) + _channel_lines(fitted)
    return Summary(printable("\n".join(lines), sys.stdout))


def _named_rows(channels: Sequence[Channel]) -> list[tuple[str, Fitted]]:
    ends = [f" ({part})" for part in PART_NAMES] if channels[0].fits[1:] else [""]
    return [((c.name + ends[k]).strip(), own) for c in channels for k, own in enumerate(c.fits)]


def _channel_lines(fitted: Fitted) -> list[str]:
    notes = [f"warning: {note}" for note in fitted.notes]
    if not fitted.has_model:
        return notes or ["sigma    0 (no noise was found, so nothing was shrunk)"]
    names = fitted.settings.wavelets
    weights = ", ".join(f"{n} {w:.2f}" for n, w in zip(names, fitted.weights, strict=True))
    lines = [*_sigma_lines(fitted), f"noise    {word_noise(fitted)}"]
    if fitted.settings.outliers or fitted.settings.side:
        lines.append(f"outliers {fitted.outliers.sum():,}")
    if frame := fitted.problem.frames.get(fitted.row // fitted.problem.recording.parts):
        lines.append(f"denoised {frame}")
    lines += [f"members  {word_members([fitted])}", f"weights  {weights}", ""]
    lines += _share_lines(fitted)
    lines.append("wavelet  level  coefficients    epsilon    ESS  R-hat   (level 1 is the finest)")
    for index, name in enumerate(names):
        chains = fitted.chains(index) if fitted.settings.method == "cgsws" else None
        for j, epsilon in enumerate(fitted.model[f"wavelets/{index}/epsilon"]):
            line = f"{name:7}  {j + 1:5}  {-(-fitted.mean.size >> j + 1):12}"
            if chains is None:
                line += f"  {epsilon:9.3g}"
            else:
                draws = chains.epsilon[..., j]
                line += "  {:9.3g}  {:5.0f}  {:5.2f}".format(draws.mean(), *diagnose(draws))
            lines.append(line)
    return lines + notes


def _share_lines(fitted: Fitted) -> list[str]:
    if not fitted.settings.smooths:
        return []
    shares = fitted.shares
    periods = "".join(f"{2 << band:6}" for band in range(shares["wavelets"].size))
    rows = [f"{name:8}" + "".join(f"{share:6.2f}" for share in row) for name, row in shares.items()]
    return [f"shares  {periods}   (each band's shortest period, in samples)", *rows, ""]


def _sigma_lines(fitted: Fitted) -> list[str]:
    line = f"sigma    {fitted.sigma:.4g}"
    if fitted.problem.sigmas[fitted.row] > 0:
        return [f"{line} (given)"]
    if fitted.settings.method != "cgsws" or np.ptp(draws := fitted.chains(0).sigma) == 0:
        return [f"{line} (estimated, then held fixed)"]
    lower, upper = np.quantile(draws, [0.025, 0.975])
    return [
        line + " (ESS {:.0f}, R-hat {:.2f})".format(*diagnose(draws)),
        f"         95% interval {lower:.4g} to {upper:.4g}, {NARROW_SIGMA}",
    ]


def to_arviz(channels: Sequence[Channel], is_batch: bool) -> Any:
    arviz, rows = require("arviz", "arviz"), _named_rows(channels)
    found = [_variables(fitted) if fitted.has_model else {} for _, fitted in rows]
    if not (draws := max(found, key=len)):
        raise ValueError("no channel has noise and enough samples, so there are no chains")
    coords: dict[str, Any] = {"level": np.arange(1, list(draws.values())[-1].shape[-1] + 1)}
    if is_batch or rows[1:]:
        coords = {"channel": [name for name, _ in rows]} | coords
        draws = {
            name: np.stack([own.get(name, np.nan * values) for own in found], axis=2)
            for name, values in draws.items()
        }
    dims = {name: [*coords][:-1] if name == "sigma" else [*coords] for name in draws}
    if arviz.__version__.startswith("0."):
        data = arviz.from_dict(posterior=draws, coords=coords, dims=dims)
    else:
        data = arviz.from_dict({"posterior": draws}, coords=coords, dims=dims)
    data.posterior["sigma"].attrs["note"] = f"its spread is {NARROW_SIGMA}"
    return data


def _variables(fitted: Fitted) -> dict[str, Array]:
    variables = {}
    for index in range(len(fitted.settings.wavelets)):
        chains = fitted.chains(index)
        variables["sigma"] = chains.sigma
        variables[f"epsilon_{chains.wavelet}"] = chains.epsilon
        for entry, draws in zip(("11", "12", "22"), np.moveaxis(chains.scale, -1, 0), strict=False):
            variables[f"c{entry}_{chains.wavelet}"] = draws
    return variables
