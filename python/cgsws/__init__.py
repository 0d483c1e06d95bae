"""Denoise one-dimensional signals by Bayesian shrinkage of complex wavelet coefficients.

>>> estimate = cgsws.denoise(y)
>>> lower, upper = cgsws.fit(y).interval(0.95)
"""

from . import signals
from ._api.denoiser import Denoiser
from ._api.dwt import Coefficients, dwt, idwt
from ._api.functions import denoise, fit
from ._api.posterior import Posterior
from ._api.stream import Stream
from ._setup import config as _config
from ._setup.config import __version__, show_config
from ._setup.prior import PAPER, Prior
from ._setup.warnings import DenoiseWarning

__all__ = [
    "PAPER",
    "Coefficients",
    "DenoiseWarning",
    "Denoiser",
    "Posterior",
    "Prior",
    "Stream",
    "__version__",
    "denoise",
    "dwt",
    "fit",
    "idwt",
    "show_config",
    "signals",
]

_config.apply_simd_override()
