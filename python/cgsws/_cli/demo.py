"""`cgsws demo`: denoise a signal whose truth is known."""

import argparse

import numpy as np

from .. import fit, signals
from .._files import check_outputs, open_output
from . import picture
from .messages import say, show

SUMMARY = "Denoise a built-in signal, and compare the result with the truth."
_SAMPLES = 2048
_SNR = 5


add_flags = picture.add_flag


def run(arguments: argparse.Namespace) -> None:
    if arguments.plot:
        picture.check(arguments.plot)
        check_outputs([arguments.plot])
    truth = signals.doppler(_SAMPLES, snr=_SNR)
    noisy = truth + np.random.default_rng(0).standard_normal(_SAMPLES)
    posterior = fit(noisy)
    lower, upper = posterior.interval(0.95)
    before, after = (np.mean((curve - truth) ** 2) for curve in (noisy, posterior.mean))
    covered = np.mean((lower <= truth) & (truth <= upper))

    # Plain ASCII, since standard output may be in a code page without Greek letters.
    show(f"Doppler signal, {_SAMPLES} samples, signal-to-noise ratio {_SNR}")
    show(f"noise level (sigma)  estimated {float(posterior.sigma):.3f}, true 1.000")
    show(f"mean squared error   {before:.3f} before, {after:.3f} after")
    show(f"95% band             covers the true curve at {covered:.1%} of the samples")
    if arguments.plot:
        with open_output(arguments.plot) as stream:
            picture.save(stream, arguments.plot, posterior.plot(labels=["Doppler"]))
        say(f"wrote {arguments.plot}")
