"""Divides a call into the series that share their times."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .._inputs.arrays import is_dask
from .._inputs.recording import Recording
from .._inputs.timeline import read_clocks
from .problem import Request
from .timing import timed

Series = tuple[Recording, Request]


def series_of(recording: Recording, options: Mapping[str, Any]) -> list[Series]:
    """The whole recording, or each channel by itself if it has its own times."""
    clocks = read_clocks(recording, options["time"], options["rate"])
    request = Request.read(recording, options, clocks[0])
    if len(clocks) == 1:
        return [(recording, request)]
    if request.settings.joint:
        raise ValueError("joint channels must share their times, but time has a row for each")
    if is_dask(recording.values):
        raise ValueError(
            "time has a row for each series, which needs y in memory; compute it first"
        )
    series = []
    for number, clock in enumerate(clocks):
        own = request.of_rows(slice(number * recording.parts, (number + 1) * recording.parts))
        settings = timed(request.settings, options, clock)
        series.append((recording.channel(number), replace(own, settings=settings, clock=clock)))
    return series
