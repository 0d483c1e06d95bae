"""Sound, through soundfile. Samples are in units of full scale, from -1 to 1."""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from types import ModuleType
from typing import Any, BinaryIO

import numpy as np

from .._setup.extras import require
from .._setup.types import Array
from .._setup.warnings import warn
from .table import Column, FileError, ReadOptions, Table

BITS = {
    **{"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32},
    **{"FLOAT": 32, "DOUBLE": 64},
}
_BLOCK = 2**14  # frames at a time: the Vorbis encoder keeps them on the stack
# The fewest steps that a channel must span: in the source's own format, and in one that we choose.
_OWN_STEPS, _STEPS = 8, 2**11
_UNKNOWN_LENGTH = 2**63 - 1
_MAX_RIFF_BYTES = 2**32 - 2**16  # less room for the header
_EXTENSIBLE = b"\xfe\xff"  # the tag of a format that has a speaker mask
_MASK_OFFSET = 20  # in the format's chunk


@dataclass(frozen=True)
class Sound:
    name: str
    usual_format: str  # of the samples, where the source's own cannot be kept
    max_channels: int = 1024
    max_rate: int = 2**31 - 1

    def load(self) -> ModuleType:
        return require("soundfile", "wav")

    def read(self, stream: BinaryIO, options: ReadOptions) -> Table:
        soundfile = self.load()
        try:
            with soundfile.SoundFile(stream) as sound:
                blocks = list(_blocks(sound))
                rate, subtype, declared = sound.samplerate, sound.subtype, sound.frames
                is_cut = "SSND" in (log := sound.extra_info) and "(should be" in log  # AIFF
        except soundfile.LibsndfileError as error:
            cause = f"this is not a readable {self.name} file ({error.error_string})"
            raise FileError(cause) from error
        if not blocks:
            raise FileError("the file holds no samples")
        frames = np.concatenate(blocks)
        if is_cut or len(frames) < declared < _UNKNOWN_LENGTH:
            _warn_of_cut(len(frames))
        columns = [Column(f"channel_{i}", channel) for i, channel in enumerate(frames.T, 1)]
        return Table(columns, [f"{rate} Hz, {subtype}"], rate=rate, sample_format=subtype)

    def check(self, table: Table) -> None:
        if table.rate is None or not 1 <= round(table.rate) <= self.max_rate:
            rates = f"at least 1 Hz and at most {self.max_rate:,} Hz"
            raise FileError(f"{self.name} needs a sample rate of {rates}; give --rate")
        if (count := len(table.columns)) > self.max_channels:
            raise FileError(f"{self.name} holds {self.max_channels} channels, not {count}")

    def write(self, stream: BinaryIO, table: Table) -> None:
        stream.write(self.encode(table, self.name.upper()).getbuffer())

    def sample_format(self, table: Table) -> str:
        """The source's own or else the usual one, unless that would round a signal away."""
        own, cells = table.sample_format, [np.asarray(each.cells) for each in table.columns]
        spans = [(float(np.ptp(each)), np.abs(each).max()) for each in cells]
        can_keep = own in BITS and self.load().check_format(self.name, own)
        if can_keep and _resolves(str(own), *max(spans), _OWN_STEPS):
            return str(own)
        if own or all(_resolves(self.usual_format, *each, _STEPS) for each in spans):
            return self.usual_format
        if self.usual_format != "FLOAT":
            cause = f"a signal is so faint beside {self.name}'s full scale of 1"
            raise FileError(f"{cause} that it would be rounded away; write WAV, which holds floats")
        return "DOUBLE"

    def encode(self, table: Table, container: str) -> io.BytesIO:
        """In memory, because soundfile's callbacks swallow errors such as a full disk."""
        soundfile, buffer, subtype = self.load(), io.BytesIO(), self.sample_format(table)
        frames, rate = self._frames(table, subtype), round(table.rate or 0)
        layout = {"channels": frames.shape[1], "subtype": subtype, "format": container}
        try:
            with soundfile.SoundFile(buffer, "w", rate, **layout) as sound:
                for start in range(0, len(frames), _BLOCK):
                    sound.write(frames[start : start + _BLOCK])
        except soundfile.LibsndfileError as error:
            cause = f"{self.name} cannot hold this sound at {rate} Hz ({error.error_string})"
            raise FileError(f"{cause}; write WAV instead") from error
        if subtype not in BITS:
            warn(f"{self.name} is lossy, and adds noise of its own; FLAC and WAV do not")
        return buffer

    def _frames(self, table: Table, subtype: str) -> Array:
        frames, floats = table.stacked(), subtype in ("FLOAT", "DOUBLE")
        if np.isnan(frames).any():
            cause = f"{self.name} cannot hold a channel that has no estimate"
            raise FileError(f"{cause}; choose with --column")
        if beyond := np.count_nonzero(np.abs(frames) > 1):
            cause = f"{beyond:,} samples lie beyond {self.name}'s full scale of 1"
            if not (floats or table.sample_format):
                raise FileError(f"{cause}; write WAV, which holds floats")
            warn(f"{cause}, and {'will clip when played' if floats else 'were clipped'}")
        if not subtype.startswith("PCM"):
            return frames if floats else frames.clip(-1, 1)
        full_scale = 2.0 ** (BITS[subtype] - 1)  # libsndfile would floor the samples
        steps = np.clip(np.rint(frames * full_scale), -full_scale, full_scale - 1)
        return np.asarray(steps.astype(np.int32) << (32 - BITS[subtype]))


class Wav(Sound):
    """It has a speaker mask too, and RF64 for long files."""

    def read(self, stream: BinaryIO, options: ReadOptions) -> Table:
        table = super().read(stream, options)
        # libsndfile reads what there is of a file that was cut short, and tells of no speaker mask.
        chunks = _chunks(stream)
        start, size, _ = chunks.get(b"data", (0, 0, b""))
        if size == 2**32 - 1:  # RF64 has the true size elsewhere; otherwise none was known
            size = int.from_bytes(chunks.get(b"ds64", (0, 0, b""))[2][8:16], "little")
        if start + size > stream.seek(0, io.SEEK_END):
            _warn_of_cut(len(table))
        if (head := chunks.get(b"fmt ", (0, 0, b""))[2]).startswith(_EXTENSIBLE):
            table.speakers = (len(table.columns), head[_MASK_OFFSET : _MASK_OFFSET + 4])
        return table

    def write(self, stream: BinaryIO, table: Table) -> None:
        channels, mask = table.speakers or (0, b"")
        masked = channels == len(table.columns)  # it says nothing about a choice of the channels
        size = len(table) * len(table.columns) * BITS[self.sample_format(table)] // 8
        container = "RF64" if size > _MAX_RIFF_BYTES else "WAVEX" if masked else "WAV"
        buffer = self.encode(table, container)
        if masked:
            buffer.seek(_chunks(buffer)[b"fmt "][0] + _MASK_OFFSET)
            buffer.write(mask)
        stream.write(buffer.getbuffer())


WAV = Wav("WAV", "FLOAT")
FLAC = Sound("FLAC", "PCM_24", max_channels=8, max_rate=655_350)
AIFF = Sound("AIFF", "FLOAT")
OGG = Sound("Ogg", "VORBIS", max_channels=255, max_rate=200_000)


def _resolves(subtype: str, span: float, peak: float, steps: int) -> bool:
    scale = peak if subtype == "FLOAT" else 1  # whose 24 bits float with the peak
    return not 0 < span < steps * scale * 2.0 ** (1 - min(BITS.get(subtype, 24), 24))


def _warn_of_cut(frames: int) -> None:
    warn(f"the file is shorter than its header says; read the {frames:,} samples there")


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


def _blocks(sound: Any) -> Iterator[Array]:
    """A header may not know the length, or claim a vast one."""
    while len(block := sound.read(_BLOCK, dtype="float64", always_2d=True)):
        yield block
