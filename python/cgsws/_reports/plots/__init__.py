"""Pictures of a posterior, drawn from plain arrays."""

from .curves import plot_curves
from .drawing import Curves, check_zoom, time_order
from .noise import plot_noise
from .sampler import plot_chains, plot_inclusion
