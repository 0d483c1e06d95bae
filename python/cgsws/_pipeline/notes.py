"""Words for the core's doubts, and the warnings that carry them."""

from collections.abc import Callable, Mapping, Sequence

from .._setup.types import Array
from .._setup.warnings import warn

MOST_WARNINGS = 10  # different ones in a call
MOST_NAMES = 10  # of channels in a warning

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
    "other_noise": (
        "the noise seems {0:.2g} times as strong as in the data that were learnt from, so the "
        "model does not suit it; fit it again on data like these"
    ),
    "few_sweeps": (
        "too few sweeps are kept to tell whether the chain has converged; raise sweeps and burn_in"
    ),
    "not_converged": (
        "the chain has not converged (R-hat is up to {0:.2f}); raise sweeps and burn_in"
    ),
}


def word_notes(notes: Mapping[str, Array]) -> list[str]:
    return [TEXTS[name].format(*notes[name]) for name in sorted(notes, key=list(TEXTS).index)]


def word_channels(notes: Mapping[int, Mapping[str, Array]], parts: int) -> dict[int, list[str]]:
    """The texts by channel, from the notes by row."""
    texts: dict[int, list[str]] = {}
    for row, own in notes.items():
        known = texts.setdefault(row // parts, [])
        known += [text for text in word_notes(own) if text not in known]
    return texts


def issue_warnings(notes: Mapping[int, Sequence[str]], name_of: Callable[[int], str]) -> None:
    """Warn once for each different note, naming the channels that have it."""
    channels: dict[str, list[int]] = {}
    for number, texts in notes.items():
        for text in texts:
            channels.setdefault(text, []).append(number)
    # A note that many channels share goes first. One about lost samples is never left out.
    ranked = sorted(channels, key=lambda text: ("NaN" not in text, -len(channels[text])))
    grouped = [(text, channels[text]) for text in ranked[:MOST_WARNINGS]]
    if others := sorted({number for text in ranked[MOST_WARNINGS:] for number in channels[text]}):
        grouped.append((f"further warnings are left out, such as: {ranked[-1]}", others))
    for text, numbers in grouped:
        names = ", ".join(name_of(number) for number in numbers[:MOST_NAMES])
        if len(numbers) > MOST_NAMES:
            names += f" and {len(numbers) - MOST_NAMES} more"
        warn(text, numbers, names and f"channel{'s' * (len(numbers) > 1)} {names}")
