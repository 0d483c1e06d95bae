"""WAV sound, through soundfile. Samples are in units of full scale, from -1 to 1."""

import io
import struct
from types import ModuleType
from typing import BinaryIO

import numpy as np

from .._setup.extras import require
from .table import Column, FileError, ReadOptions, Table, warn

_BITS = {"PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32, "FLOAT": 32, "DOUBLE": 64}
_MAX_RATE = 2**31 - 1
_MAX_CHANNELS = 1024  # libsndfile's limit
_MAX_RIFF_BYTES = 2**32 - 2**16  # less room for the header
_EXTENSIBLE = b"\xfe\xff"  # the tag of a format that has a speaker mask
_MASK_OFFSET = 20  # in the format's chunk


def load() -> ModuleType:
    return require("soundfile", "wav")


def read(stream: BinaryIO, options: ReadOptions) -> Table:
    soundfile = load()
    try:
        with soundfile.SoundFile(stream) as sound:
            frames = sound.read(sound.frames, dtype="float64", always_2d=True)
            rate, subtype = sound.samplerate, sound.subtype
    except soundfile.LibsndfileError as error:
        raise FileError(f"this is not a readable WAV file ({error.error_string})") from error
    if not frames.size:
        raise FileError("the file holds no samples")
    # libsndfile reads what there is of a file that was cut short, and tells of no speaker mask.
    chunks = _chunks(stream)
    start, size, _ = chunks.get(b"data", (0, 0, b""))
    if size == 2**32 - 1:  # RF64 has the true size elsewhere; otherwise none was known
        size = int.from_bytes(chunks.get(b"ds64", (0, 0, b""))[2][8:16], "little")
    if start + size > stream.seek(0, io.SEEK_END):
        warn(f"the file is shorter than its header says; read the {len(frames):,} samples there")
    columns = [Column(f"channel_{i}", channel) for i, channel in enumerate(frames.T, 1)]
    table = Table(columns, [f"{rate} Hz, {subtype}"], rate=rate, sample_format=subtype)
    if (head := chunks.get(b"fmt ", (0, 0, b""))[2]).startswith(_EXTENSIBLE):
        table.speakers = (len(columns), head[_MASK_OFFSET : _MASK_OFFSET + 4])
    return table


def _chunks(stream: BinaryIO) -> dict[bytes, tuple[int, int, bytes]]:
    """Each chunk up to the samples: where its content starts, its size and its first bytes."""
    stream.seek(0)
    layout = ">4sI" if stream.read(12).startswith(b"RIFX") else "<4sI"
    chunks: dict[bytes, tuple[int, int, bytes]] = {}
    while b"data" not in chunks and len(head := stream.read(8)) == 8:
        (name, size), start = struct.unpack(layout, head), stream.tell()
        chunks[name] = start, size, stream.read(24)
        stream.seek(start + size + size % 2)
    return chunks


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
    sample_format = table.sample_format if table.sample_format in _BITS else "FLOAT"
    if beyond := np.count_nonzero(np.abs(frames) > 1):
        fate = "were clipped" if sample_format.startswith("PCM") else "will clip when played"
        warn(f"{beyond:,} samples lie beyond WAV's full scale of 1, and {fate}")
    bits = _BITS[sample_format]
    if sample_format.startswith("PCM"):  # libsndfile would floor them
        full_scale = 2.0 ** (bits - 1)
        steps = np.clip(np.rint(frames * full_scale), -full_scale, full_scale - 1)
        frames = steps.astype(np.int32) << (32 - bits)
    channels, mask = table.speakers or (0, b"")
    masked = channels == frames.shape[1]  # it says nothing about a choice of the channels
    form = "RF64" if frames.size * bits // 8 > _MAX_RIFF_BYTES else "WAVEX" if masked else "WAV"
    # soundfile writes through callbacks, which swallow errors such as a full disk.
    buffer = io.BytesIO()
    load().write(buffer, frames, round(table.rate or 0), subtype=sample_format, format=form)
    if masked:
        buffer.seek(_chunks(buffer)[b"fmt "][0] + _MASK_OFFSET)
        buffer.write(mask)
    stream.write(buffer.getbuffer())
