"""Words for the core's doubts, and the warnings that carry them."""

from collections.abc import Mapping

from .._inputs.recording import Recording
from .._setup.types import Array
from .._setup.warnings import warn

Notes = dict[str, Array]
MOST_WARNINGS = 10  # different ones in a call
MOST_NAMES = 10  # of channels in a warning
SHORTEST_BLOCK = 1 << 15  # hum is fitted within a block

# By the core's name for each. The fields are its numbers, in order.
TEXTS = {
    "too_few": "too few samples are left (the minimum is {0:.0f}), so the result is NaN",
    "resampled": (
        "no noise was found, so nothing was removed: the samples are held or lie on straight "
        "lines. If they were resampled from noisy ones, denoise those"
    ),
    "low_guess": (
        "sigma_guess is {0:.3g} but the data suggest {1:.3g}, so most of the noise may be left "
        "in; if it is right, pass it as sigma"
    ),
    "coloured": (
        "the data vary steadily at some frequencies far more than at others, which could be signal "
        'or correlated noise, and was left in; if it is noise, use noise="correlated" or give a '
        "noise_sample"
    ),
    "overreach": (
        "much of what was taken for correlated noise and removed could be signal; a "
        "noise_sample would tell them apart"
    ),
    "doubtful": (
        "the data hardly tell the signal from its noise, so little was removed, and some signal "
        'may still have been taken for noise; give sigma, a noise_sample or noise="correlated"'
    ),
    "small_bars": (
        "the samples scatter {0:.2g} times as widely as their error bars say, so noise was left "
        "in; if the bars are only relative, give weights instead"
    ),
    "not_poisson": (
        "the variance is {0:.2g} times that of Poisson counts; if the values were scaled or "
        'averaged, leave out noise="poisson"'
    ),
    "other_noise": (
        "the noise seems {0:.2g} times as strong as in the data that were learnt from, so the "
        "model does not suit it; fit it again on data like these"
    ),
    "loud_sample": (
        "the noise_sample seems {0:.2g} times as strong as the noise in the data, so signal may "
        "have been removed; check that it holds noise alone, in the data's units and at their rate"
    ),
    "hum": ("a steady tone at {0:.0f} Hz was left in; if it is mains hum, give hum={0:.0f}"),
    "few_sweeps": (
        "too few sweeps are kept to tell whether the chain has converged; raise sweeps and burn_in"
    ),
    "not_converged": (
        "the chain has not converged (R-hat is up to {0:.2f}); raise sweeps and burn_in"
    ),
}


def doubt_hum(hum: float, length: int) -> None:
    """`hum` is in cycles per step."""
    if hum and hum * min(length, SHORTEST_BLOCK) < 2:
        cause = "is too short for" if length < SHORTEST_BLOCK else "has too many samples in"
        warn(f"the signal {cause} two cycles of the hum, which may be left in")


def word_notes(notes: Notes) -> list[str]:
    return [TEXTS[name].format(*notes[name]) for name in sorted(notes, key=list(TEXTS).index)]


def issue_warnings(notes: Mapping[int, Notes], recording: Recording) -> None:
    """Warn once for each different note of the rows, naming the channels that have it."""
    if not notes:  # spares a short call the rest
        return
    channels: dict[str, set[int]] = {}
    for row, own in notes.items():
        for text in word_notes(own):
            channels.setdefault(text, set()).add(row // recording.parts)
    # A note that many channels share goes first. One about lost samples is never left out.
    ranked = sorted(channels, key=lambda text: ("NaN" not in text, -len(channels[text])))
    grouped = [(text, sorted(channels[text])) for text in ranked[:MOST_WARNINGS]]
    if others := sorted({number for text in ranked[MOST_WARNINGS:] for number in channels[text]}):
        grouped.append((f"further warnings are left out, such as: {ranked[-1]}", others))
    for text, numbers in grouped:
        names = ", ".join(map(recording.channel_name, numbers[:MOST_NAMES]))
        names += f" and {len(numbers) - MOST_NAMES} more" * (len(numbers) > MOST_NAMES)
        warn(text, numbers, names and f"channel{'s' * (len(numbers) > 1)} {names}")
