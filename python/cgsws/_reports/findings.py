"""What was found in a channel, in a few plain words."""

from collections.abc import Sequence

import numpy as np

from .._pipeline.channel import Channel
from .._pipeline.fitted import Fitted
from .._setup.console import counted

LISTED_CHANNELS = 6  # in a Posterior's repr
LEAST_SHARE = 0.005  # a smaller one would be shown as 0%
JUDGED_SAMPLES, LITTLE = 1 << 16, 0.02
NOTHING_REMOVED = ", but nothing was removed; if there is noise, give a timescale"
LITTLE_REMOVED = (
    "almost nothing was removed; if there is more noise, give sigma, a noise_sample or a timescale"
)


def describe(channels: Sequence[Channel]) -> list[str]:
    """A line for each of the first channels, with its doubts beneath."""
    lines = [*_word_time(channels[0]), *word_joint(channels[0])]
    for channel in channels[:LISTED_CHANNELS]:
        name = f"{channel.name}: " if len(channels) > 1 else ""
        lines.append(name + word_findings(channel))
        doubts = dict.fromkeys(note for fitted in channel.fits for note in fitted.notes)
        lines += [f"  warning: {doubt}" for doubt in doubts]
    if rest := channels[LISTED_CHANNELS:]:
        doubted = sum(any(fitted.notes for fitted in channel.fits) for channel in rest)
        lines.append(f"and {len(rest):,} more" + f", {doubted:,} with warnings" * (doubted > 0))
    return lines


def _word_time(channel: Channel) -> list[str]:
    """What was taken from the input's labels, unasked."""
    recording, clock = channel.problem.recording, channel.problem.clock
    lines = [f"time runs along axis {recording.axis}, which has the dates"] * recording.is_by_dates
    return lines + [f"the time is {clock.index}; time=False ignores it"] * bool(clock.index)


def word_joint(channel: Channel) -> list[str]:
    """A line on what the channels share, if they informed each other."""
    if (joint := channel.fits[0].joint) is None:
        return []
    found = joint.analysis
    words = [
        f"joint: {counted(found.found, 'component')}",
        f"the squared error is about {found.error_ratio:.2g} times that of the channels apart",
    ]
    words += ["neighbouring channels are alike"] * found.has_neighbours
    words += [f"{found.shared_noise:.0%} of the noise is shared"] * (found.shared_noise >= 0.05)
    return ["; ".join(words)]


def word_findings(channel: Channel) -> str:
    """Such as "σ = 0.1, white noise; by wavelets 40%, shapes 60%"."""
    fits = [fitted for fitted in channel.fits if fitted.has_model]
    if not fits:
        is_untouched = channel.sigma >= 0 and not channel.fits[0].settings.timescale
        return f"σ = {channel.sigma:.4g}" + NOTHING_REMOVED * is_untouched
    kinds = " and ".join(dict.fromkeys(map(word_noise, fits)))
    words = [f"σ = {channel.sigma:.4g}, {kinds}", f"by {word_members(fits)}"]
    if periods := [f"{period:.5g}" for period in channel.periods]:
        words.append(("periods of " if periods[1:] else "a period of ") + " and ".join(periods))
    words += [str(channel.frame)] * (channel.number in channel.problem.frames)
    if fits[0].settings.outliers or fits[0].settings.side:
        words.append(counted(channel.outliers.sum(), "outlier"))
    if removes_little(fits[0]):
        words.append(LITTLE_REMOVED)
    return "; ".join(words)


def removes_little(fitted: Fitted) -> bool:
    """Whether the estimate is nearly as rough as the data are, but for their seasons."""
    if fitted.settings.derivative or fitted.settings.timescale:
        return False
    first = max(len(fitted.mean) - JUDGED_SAMPLES, 0) // 2
    middle = slice(first, first + JUDGED_SAMPLES)
    data = fitted.problem.rows[fitted.row, middle].astype(float)
    with np.errstate(all="ignore"):
        removed = np.nansum((data - fitted.mean[middle]) ** 2)
        bends = np.diff(data - fitted.seasons[0][middle], 2)
        roughness = np.nansum(bends**2) / 6  # white noise's own squares
        return bool(removed < LITTLE * roughness)


def word_members(fits: Sequence[Fitted]) -> str:
    """Each member's share, with the bands weighed by how much of the signal was kept in them."""
    totals: dict[str, float] = {}
    for fitted in fits:
        activity = fitted.model["blend/activity"] + 1
        for name, shares in fitted.shares.items():
            own = np.average(shares, weights=activity) / len(fits)
            totals[name] = totals.get(name, 0) + own
    used = {name: share for name, share in totals.items() if share >= LEAST_SHARE}
    if len(used) == 1:
        return next(iter(used))
    return ", ".join(f"{name} {share:.0%}" for name, share in used.items())


def word_noise(fitted: Fitted) -> str:
    """Its kind, such as "correlated noise, changing 3.1-fold"."""
    if fitted.problem.error_bars is not None:
        return "given weights" if fitted.problem.is_relative else "given error bars"
    model, (least, _, most) = fitted.model, fitted.noise_levels or (1, 1, 1)
    found = {name.removeprefix("noise/found/"): values for name, values in model.items()}
    words = ["coarse rounding" if model["noise/is_rounded"][0] else "white noise"]
    if "bandwidth" in found:
        share = found["bandwidth"][0]
        band = f" (90% below {share:.2g} of the Nyquist frequency)" if share < 0.7 else ""
        words = [f"correlated noise{band}"]
    words += ["of another colour in places"] * ("noise/other/unit" in model)
    words += ["held for several samples"] * int(model["noise/is_held"][0])
    if "law" in found:
        words.append(("growing as counts do", "growing with the signal")[int(found["law"][0]) - 1])
    elif most > 1.1 * least > 0:
        words.append(f"changing {most / least:.2g}-fold")
    if "hum" in found:
        words.append(f"with {counted(found['hum'].size, 'steady tone')}")
    if "counts" in found:
        words = [("Poisson counts", "skewed noise", "zeros and ones")[int(found["counts"][0]) - 1]]
    return ", ".join(words) + ", and hum" * bool(fitted.settings.hum)
