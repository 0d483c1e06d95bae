"""Fits the network that reads the noise, and writes cpp/noise/weights.inc.

    pip install . scipy torch && python training/fit.py

The features come from the installed core, so install again after changing them, and after this.
"""

from collections.abc import Callable
from copy import deepcopy
from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from cgsws import _core
from curves import scale
from simulator import ABSENT, STEADY, Series, simulate, simulate_converted, simulate_rare

WEIGHTS = Path(__file__).resolve().parents[1] / "cpp/noise/weights.inc"
CELL_INPUTS, SERIES_INPUTS, CHANNELS, DEPTH, WEIGHT_STEP = 33, 32, 32, 4, 1 / 2048  # as in the core
CELLS_IN_BATCH, DECAY, STEP_INPUT = 3000, 0.01, 28
Batch = tuple[Tensor, ...]  # the inputs of cells and of series; the levels, kinds and colours


def draw_layout(rng: np.random.Generator) -> tuple[int, int]:
    """The number of cells and their size, as the core lays them out."""
    if rng.random() < 0.45:
        return round(scale(rng, 4, 128) if rng.random() < 0.6 else scale(rng, 16, 128)), 2
    size = rng.choice([4, 8, 16, 32, 64], p=[0.28, 0.24, 0.22, 0.13, 0.13])
    return round(scale(rng, 64, 400 if size >= 16 and rng.random() < 0.4 else 128)), int(size)


def draw_batch(
    seed: int, rare: Callable[[np.random.Generator, int], Series] | None = None, share: float = 0.3
) -> Batch:
    rng = np.random.default_rng(seed)
    cells, size = draw_layout(rng)
    rows = []
    while len(rows) < min(CELLS_IN_BATCH // cells, 96):
        spare = int(rng.integers(size))
        draw = rare if rare and rng.random() < share else simulate
        series = draw(rng, max(cells * size - spare, 8))
        seen = ~np.isnan(series.values)
        has_ties = (np.diff(series.values[seen]) == 0).any()  # only then is a lattice looked for
        samples = series.values, series.weights, series.times
        hints = series.step * has_ties, series.has_outliers
        unit, of_cells, of_series = _core.noise_features(*samples, hints, size)
        if unit > 0 and np.isfinite(of_cells).all() and np.isfinite(of_series).all():
            spare = cells * size - seen.sum()
            variances = np.pad(series.level[seen] ** 2, (spare // 2, spare - spare // 2), "edge")
            levels = np.log(variances.reshape(cells, size).mean(1) / unit**2) / 2
            rows.append((of_cells, of_series, levels, series.kind, series.is_coloured))
    cell_inputs, *others = (torch.from_numpy(np.array(x)) for x in zip(*rows, strict=True))
    return cell_inputs.half(), *(each.float() for each in others)


class Network(nn.Module):
    """As cpp/noise/network.cpp, whose layers come in this order."""

    def __init__(self) -> None:
        super().__init__()
        mixing, joined, plain = 2 * CHANNELS, 3 * CHANNELS, CHANNELS
        down, up = [mixing] * (DEPTH + 1), [mixing] * DEPTH
        first = SERIES_INPUTS, plain, plain, CELL_INPUTS
        widths = [*first, *down, joined, plain, *up, plain, joined, plain, plain]
        self.layers = nn.ModuleList(nn.Linear(width, CHANNELS) for width in widths)

    def forward(self, of_cells: Tensor, of_series: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The cells' levels, the level of all, and the other outputs."""
        layers = iter(self.layers)

        def rectified(*parts: Tensor) -> Tensor:
            return functional.relu(next(layers)(torch.cat(parts, -1) if parts[1:] else parts[0]))

        def mixed(x: Tensor) -> Tensor:
            padded = torch.cat([x[:, :1], x, x[:, -1:]], 1)
            return x + rectified(x, (padded[:, :-2] + padded[:, 2:]) / 2)

        def halved(x: Tensor) -> Tensor:
            x = torch.cat([x, x[:, -1:]], 1) if x.shape[1] % 2 else x
            return x.unflatten(1, (-1, 2)).mean(2)

        hidden = rectified(rectified(of_series))
        prior = next(layers)(hidden)
        scales = [mixed(functional.relu(next(layers)(of_cells) + prior[:, None]))]
        for _ in range(DEPTH):
            scales.append(mixed(halved(scales[-1])))
        hidden = rectified(scales[0].mean(1), scales[2].mean(1), scales[DEPTH].mean(1))
        context = prior + next(layers)(hidden)
        x = scales.pop() + context[:, None]
        for finer in reversed(scales):
            doubled = x[:, :, None].expand(-1, -1, 2, -1).flatten(1, 2)[:, : finer.shape[1]]
            x = mixed((finer + doubled) / 2)
        last = next(layers)
        own = functional.linear(x, last.weight[:3], last.bias[:3])
        hidden = rectified(rectified(x.mean(1), x.amax(1), context))
        rest = next(layers)(hidden)
        voted = (own[..., 2].softmax(1) * own[..., 1]).sum(1)
        tied = (of_cells[..., :2] * rest[:, None, 8:10]).sum(2)
        return own[..., 0] + tied, voted + rest[:, 0], rest


def cost_of(excess: Tensor) -> Tensor:
    """Too high a level removes signal, whereas too low a one only leaves noise in."""
    return excess**2 * (1 + excess.detach().clamp(-0.5, 2))


def inputs_of(batch: Batch) -> tuple[Tensor, Tensor]:
    """The last input of a series tells, about half the time, that its noise is coloured."""
    of_cells, of_series, _, _, colours = batch
    is_told = colours * (torch.rand(len(colours)) < 0.55)
    return of_cells.float(), torch.cat([of_series[:, :-1], is_told[:, None]], 1)


def loss_of(network: Network, batch: Batch) -> Tensor:
    """The levels are those of white noise, unless the last input says that it is coloured."""
    (of_cells, of_series), (truth, kinds, colours) = inputs_of(batch), batch[2:]
    levels, level, rest = network(of_cells, of_series)
    is_told = of_series[:, -1]
    counted, is_steady = (colours == is_told).float(), (kinds == STEADY).float()
    loudness = truth.softmax(1) / 2 + 0.5 / truth.shape[1]  # loud cells hold most of the error
    # Roots, so that the series that no one could tell do not drown the precision of the others.
    of_levels = ((cost_of(levels - truth) * loudness).sum(1) + 2e-3).sqrt() * (
        1.3 - 1.1 * is_steady
    )
    of_level = (cost_of(level - truth.mean(1)) + 5e-4).sqrt() * (0.15 + is_steady)
    excess = torch.where(kinds == STEADY, level, levels.mean(1)).detach() - truth.mean(1)
    misses = torch.stack([excess, -excess], 1) - rest[:, 1:3].clamp(max=3).exp()
    of_doubt = torch.maximum(0.9 * misses, -0.1 * misses).sum(1)  # the pinball loss
    of_kind = functional.cross_entropy(rest[:, 3:7], kinds.long(), reduction="none")
    of_colour = functional.binary_cross_entropy_with_logits(
        rest[:, 7], colours, 1 + colours - 2 * is_told
    )
    of_noise = (kinds != ABSENT) * (of_levels + of_level + of_doubt / 2)
    return (counted * (of_noise + 0.3 * of_kind)).mean() + 0.3 * of_colour


def loss_on_lattices(earlier: Network, network: Network, batch: Batch) -> Tensor:
    """Series on a lattice are fitted. The others keep the readings of the earlier network."""
    is_fitted = batch[1][:, STEP_INPUT] > 0
    share, loss = is_fitted.float().mean(), torch.zeros(())
    if share > 0:
        loss = share * loss_of(network, tuple(each[is_fitted] for each in batch))
    if share < 1:
        inputs = inputs_of(tuple(each[~is_fitted] for each in batch))
        with torch.no_grad():
            before = earlier(*inputs)
        levels, level, rest = (
            (now - then).abs() for now, then in zip(network(*inputs), before, strict=True)
        )
        loss = loss + (1 - share) * (levels.mean() + level.mean() + rest[:, 1:8].mean() / 2)
    return loss


def orthogonalised(matrices: Tensor) -> Tensor:
    """With each singular value brought near one, by Newton and Schulz's iteration."""
    x = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)
    for _ in range(5):
        gram = x @ x.mT
        x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
    return x


def fit(
    network: Network,
    batches: list[Batch],
    steps: int,
    rate: float,
    cost: Callable[[Network, Batch], Tensor] = loss_of,
) -> None:
    """Weights move by their orthogonalised momentum, as in Muon, and biases by Adam."""
    weights = [layer.weight for layer in network.layers]
    adam = torch.optim.Adam([layer.bias for layer in network.layers], fused=True)
    momenta = torch.zeros(len(weights), CHANNELS, 3 * CHANNELS)
    rng, recent = np.random.default_rng(steps), 0.0
    for step in range(1, steps + 1):
        network.zero_grad()
        pair = rng.integers(len(batches), size=2)  # a batch has one length
        loss = (cost(network, batches[pair[0]]) + cost(network, batches[pair[1]])) / 2
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1)
        pace = rate * min(step / 100, 1.002 - step / steps)
        adam.param_groups[0]["lr"] = pace / 4
        adam.step()
        with torch.no_grad():
            for momentum, weight in zip(momenta, weights, strict=True):
                momentum[:, : weight.shape[1]].lerp_(weight.grad, 0.05)
            for move, weight in zip(orthogonalised(momenta), weights, strict=True):
                weight.lerp_(-move[:, : weight.shape[1]] / DECAY, pace * DECAY)
        recent += loss.item() / 1000
        if step % 1000 == 0:
            print(f"step {step}: loss {recent:.4f}", flush=True)
            recent = 0


def save(network: Network, path: Path) -> None:
    """Each layer as a row for each input, and then its bias, in whole steps."""
    rows = torch.cat([torch.cat([each.weight.T, each.bias[None]]) for each in network.layers])
    steps = (rows / WEIGHT_STEP).round().clamp(-32767, 32767).int().tolist()
    path.write_text("".join(",".join(map(str, row)) + ",\n" for row in steps))


def main() -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    network, usual = Network(), [draw_batch(seed) for seed in range(10_000)]
    fit(network, usual, steps=70_000, rate=0.012)
    torch.manual_seed(0)
    mixed = [draw_batch(seed, simulate_rare) for seed in range(10_000, 13_000)]
    fit(network, usual[:5000] + mixed, steps=18_000, rate=0.004)
    torch.manual_seed(0)
    converted = [draw_batch(seed, simulate_converted, 0.5) for seed in range(13_000, 16_000)]
    cost = partial(loss_on_lattices, deepcopy(network))
    fit(network, mixed + converted, steps=12_000, rate=0.002, cost=cost)
    save(network, WEIGHTS)


if __name__ == "__main__":
    main()
