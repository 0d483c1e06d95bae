"""A fit's hyperparameters and chains, as text and for ArviZ."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._diagnostics import effective_size, r_hat
from .._estimator import Estimate
from .._inputs.containers import Recording
from .._rules import Mixtures
from .._setup.extras import require
from .._setup.types import Array

NARROW_SIGMA = "about 1.5 times too narrow: the model counts each sample twice"


class Summary(str):
    """Text that a console or a notebook shows as it is."""

    def __repr__(self) -> str:
        return str(self)


@dataclass(frozen=True, eq=False)
class Chains:
    """The kept draws for one wavelet. Levels run from the finest, which is level 1."""

    wavelet: str
    sigma: Array  # (chains, draws), in the signal's units
    epsilon: Array  # (chains, draws, levels)
    scale: Array  # (chains, draws, levels, dims, dims), for whitened coefficients


def chains_of(estimate: Estimate, index: int) -> Chains:
    first, trace = estimate.model.fits[0].trace, estimate.model.fits[index].trace
    options = estimate.context.options
    if first is None or trace is None:
        raise ValueError(f'method "{options.method}" has no chains; "cgsws" has')
    sigma = first.sigma * (estimate.sigma / estimate.model.fits[0].sigma)
    return Chains(options.wavelets[index], sigma, trace.epsilon, trace.scale)


def summary(estimates: Sequence[Estimate], name_of: Callable[[int], str]) -> Summary:
    options, length = estimates[0].context.options, estimates[0].context.layout.length
    heading = f"{options.method}, {length} samples"
    if options.method == "cgsws":
        kept = options.sweeps - options.burn_in
        heading += f", {options.chains} × {kept} sweeps kept after a burn-in of {options.burn_in}"
    lines = [heading]
    for number, estimate in enumerate(estimates):
        lines += ["", f"channel {name_of(number)}"] if len(estimates) > 1 else []
        lines += _channel_lines(estimate)
    return Summary("\n".join(lines))


def _channel_lines(estimate: Estimate) -> list[str]:
    notes = [f"warning: {note}" for note in estimate.notes]
    if not estimate.model.fits:
        return notes or ["sigma    0 (no noise was found, so nothing was shrunk)"]
    names = estimate.context.options.wavelets
    weights = ", ".join(f"{n} {w:.2f}" for n, w in zip(names, estimate.weights, strict=True))
    lines = [*_sigma_lines(estimate), f"weights  {weights}", ""]
    lines.append("wavelet  level  coefficients    epsilon    ESS  R-hat   (level 1 is the finest)")
    for name, fitted in zip(names, estimate.model.fits, strict=True):
        assert isinstance(fitted.rules, Mixtures)
        for j, epsilon in enumerate(fitted.rules.epsilons):
            size = estimate.context.layout.whole.coarsened(j + 1).size
            line = f"{name:7}  {j + 1:5}  {size:12}"
            if fitted.trace is None:
                line += f"  {epsilon:9.3g}"
            else:
                draws = fitted.trace.epsilon[..., j]
                line += f"  {draws.mean():9.3g}  {effective_size(draws):5.0f}  {r_hat(draws):5.2f}"
            lines.append(line)
    return lines + notes


def _sigma_lines(estimate: Estimate) -> list[str]:
    calibration, trace = estimate.context.calibration, estimate.model.fits[0].trace
    line = f"sigma    {estimate.sigma:.4g}"
    if calibration.sigma_fixed or trace is None:
        return [f"{line} ({'given' if calibration.sigma_given else 'estimated, then held fixed'})"]
    lower, upper = np.quantile(trace.sigma, [0.025, 0.975]) * calibration.unit
    return [
        f"{line} (ESS {effective_size(trace.sigma):.0f}, R-hat {r_hat(trace.sigma):.2f})",
        f"         95% interval {lower:.4g} to {upper:.4g}, {NARROW_SIGMA}",
    ]


def to_arviz(estimates: Sequence[Estimate], recording: Recording) -> Any:
    arviz = require("arviz", "arviz")
    channels = [_variables(estimate) if estimate.model.fits else {} for estimate in estimates]
    example = max(channels, key=len)
    if not example:
        raise ValueError("no channel has noise and enough samples, so there are no chains")
    coords: dict[str, Any] = {"level": np.arange(1, estimates[0].context.layout.depth + 1)}
    dims = {name: ["level"] if name != "sigma" else [] for name in example}
    draws = example
    if recording.batch_shape:
        coords["channel"] = [recording.channel_name(number) for number in range(len(estimates))]
        dims = {name: ["channel", *names] for name, names in dims.items()}
        draws = {
            name: np.stack([c.get(name, np.full_like(values, np.nan)) for c in channels], axis=2)
            for name, values in example.items()
        }
    if arviz.__version__.startswith("0."):
        data = arviz.from_dict(posterior=draws, coords=coords, dims=dims)
    else:
        data = arviz.from_dict({"posterior": draws}, coords=coords, dims=dims)
    data.posterior["sigma"].attrs["note"] = f"its spread is {NARROW_SIGMA}"
    return data


def _variables(estimate: Estimate) -> dict[str, Array]:
    variables = {}
    for index in range(len(estimate.model.fits)):
        chains = chains_of(estimate, index)
        variables["sigma"] = chains.sigma
        variables[f"epsilon_{chains.wavelet}"] = chains.epsilon
        for i, j in zip(*np.triu_indices(chains.scale.shape[-1]), strict=True):
            variables[f"c{i + 1}{j + 1}_{chains.wavelet}"] = chains.scale[..., i, j]
    return variables
