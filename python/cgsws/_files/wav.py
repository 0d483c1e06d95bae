"""WAV sound, through soundfile. Samples are in units of full scale, from -1 to 1."""

from __future__ import annotations

import io
import re
from types import ModuleType
from typing import BinaryIO

import numpy as np

from .._setup.extras import require
from .table import Column, FileError, ReadOptions, Table, warn

_LOSSLESS_FORMATS = ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")
_MAX_RATE = 2**31 - 1
_MAX_CHANNELS = 1024  # libsndfile's limit
# libsndfile reads what there is of a file that was cut short, and says so only in its log.
_CUT_SHORT = re.compile(r"^data : \d+ \(should be \d+\)", re.MULTILINE)


def load_soundfile() -> ModuleType:
    return require("soundfile", "wav")


def read(stream: BinaryIO, options: ReadOptions) -> Table:
    soundfile = load_soundfile()
    try:
        with soundfile.SoundFile(stream) as sound:
            frames = sound.read(sound.frames, dtype="float64", always_2d=True)
            rate, sample_format, log = sound.samplerate, sound.subtype, sound.extra_info
    except soundfile.LibsndfileError as error:
        raise FileError(f"this is not a readable WAV file ({error.error_string})") from error
    if not frames.size:
        raise FileError("the file holds no samples")
    if _CUT_SHORT.search(log):
        warn(f"the file is shorter than its header says; read the {len(frames):,} samples there")
    columns = [Column(f"channel_{i}", channel) for i, channel in enumerate(frames.T, 1)]
    return Table(columns, [f"{rate} Hz, {sample_format}"], rate=rate, sample_format=sample_format)


def check(table: Table) -> None:
    if table.rate is None or not 1 <= round(table.rate) <= _MAX_RATE:
        raise FileError("WAV needs a sample rate of at least 1 Hz; give --rate")
    if len(table.columns) > _MAX_CHANNELS:
        raise FileError(f"WAV holds {_MAX_CHANNELS} channels, not {len(table.columns)}")


def write(stream: BinaryIO, table: Table) -> None:
    """Write in the source's sample format, or as floats, which need no rescaling."""
    frames = table.stacked()
    if np.isnan(frames).any():
        raise FileError("WAV cannot hold a channel that has no estimate; choose with --column")
    sample_format = table.sample_format if table.sample_format in _LOSSLESS_FORMATS else "FLOAT"
    if beyond := np.count_nonzero(np.abs(frames) > 1):
        fate = "were clipped" if sample_format.startswith("PCM") else "will clip when played"
        warn(f"{beyond:,} samples lie beyond WAV's full scale of 1, and {fate}")
    rate = round(table.rate or 0)
    # soundfile writes through callbacks, which swallow errors such as a full disk.
    buffer = io.BytesIO()
    load_soundfile().write(buffer, frames, rate, subtype=sample_format, format="WAV")
    stream.write(buffer.getbuffer())
