"""The warning for doubtful results."""

import os
import sys
import warnings
from collections.abc import Sequence
from types import FrameType


class DenoiseWarning(UserWarning):
    """A result that may be poor.

    `channels` holds the flat indices of the channels concerned, and `reason` the message without
    their names.
    """

    def __init__(self, reason: str, channels: Sequence[int] = (), where: str = "") -> None:
        super().__init__(f"{where}: {reason}" if where else reason)
        self.reason = reason
        self.channels = tuple(channels)


def warn(reason: str, channels: Sequence[int] = (), where: str = "") -> None:
    """Issue a DenoiseWarning that points at the caller's own line."""
    package = os.path.dirname(os.path.dirname(__file__)) + os.sep
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(DenoiseWarning(reason, channels, where), stacklevel=depth)
