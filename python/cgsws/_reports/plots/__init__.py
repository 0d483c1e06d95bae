"""Pictures of a posterior, drawn from plain arrays."""

from .curves import MOST_CHANNELS, plot_curves
from .drawing import Curves
from .noise import plot_noise
from .sampler import plot_chains, plot_inclusion

__all__ = ["MOST_CHANNELS", "Curves", "plot_chains", "plot_curves", "plot_inclusion", "plot_noise"]
