"""NPY and WAV."""

import io

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cgsws._files import Column, FileError, FileWarning, ReadOptions, Table, format_of


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def written(table, name):
    stream = io.BytesIO()
    format_of(name).write(stream, table)
    return io.BytesIO(stream.getvalue())


@pytest.fixture
def soundfile():
    return pytest.importorskip("soundfile")


def wav(soundfile, subtype):
    stream = io.BytesIO()
    frames = np.random.default_rng(0).uniform(-1, 1, (100, 2))
    soundfile.write(stream, frames, 8000, subtype=subtype, format="WAV")
    return stream.getvalue()


@pytest.mark.parametrize(
    ("shape", "axis", "length"),
    [
        ((50,), None, 50),
        ((50, 1), None, 50),
        ((3, 50), None, 50),
        ((50, 12), None, 50),
        ((2, 50, 3), None, 50),
        ((50, 12), -1, 12),
    ],
)
def test_an_array_is_written_in_the_shape_it_had(read, shape, axis, length):
    array = np.random.default_rng(0).normal(size=shape).astype(np.float32)
    recording = read(npy(array), "in.npy", axis=axis)
    assert recording.samples.shape == (array.size // length, length)
    assert_array_equal(np.load(written(recording.table, "out.npy")), array, strict=True)


def test_time_is_the_last_axis_unless_another_is_far_smoother(read):
    waves = np.sin(np.arange(100)[:, None] / 9 + np.random.default_rng(0).uniform(0, 6, 64))
    assert read(npy(waves), "in.npy").samples.shape == (64, 100)
    assert read(npy(waves.T), "in.npy").samples.shape == (64, 100)
    assert read(npy(np.zeros((100, 64))), "in.npy").samples.shape == (100, 64)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npy(np.array([{}], dtype=object)), "not a readable NPY array"),
        (npy(np.zeros(50))[:-9], "not a readable NPY array"),
        (b"1,2,3", "not a readable NPY array"),
        (npy(np.zeros(50, complex)), "complex128"),
        (npy(np.zeros(0)), "no series"),
        (npy(np.array([1, 2, np.inf])), "index 2 of column_1 is infinite"),
    ],
    ids=["pickle", "cut", "text", "complex", "empty", "infinite"],
)
def test_faulty_arrays(read, content, message):
    with pytest.raises(FileError, match=message):
        read(content, "in.npy")


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT"])
def test_sound_survives_a_round_trip(soundfile, subtype):
    content = wav(soundfile, subtype)
    table = format_of("in.wav").read(io.BytesIO(content), ReadOptions())
    with soundfile.SoundFile(written(table, "out.wav")) as sound:
        assert (sound.samplerate, sound.subtype) == (8000, subtype)
        assert_array_equal(sound.read(), soundfile.read(io.BytesIO(content))[0])


def test_sound_beyond_full_scale_is_clipped_aloud(soundfile):
    table = Table([Column("a", np.array([0, 1.5, -1.5]))], rate=8000, sample_format="PCM_16")
    with pytest.warns(FileWarning, match="2 samples .* were clipped"):
        stream = written(table, "out.wav")
    assert soundfile.read(stream, dtype="int16")[0].tolist() == [0, 32767, -32768]


def test_faulty_sound(read, soundfile):
    with pytest.warns(FileWarning, match="read the 90 samples"):
        read(wav(soundfile, "PCM_16")[:-40], "in.wav")
    with pytest.raises(FileError, match="not a readable WAV file"):
        read(b"not a sound", "in.wav")


@pytest.mark.parametrize(("subtype", "bits"), [("PCM_U8", 8), ("PCM_16", 16), ("PCM_24", 24)])
def test_samples_are_rounded_to_the_nearest_step(soundfile, subtype, bits):
    steps = np.array([0.4, 0.6, -0.4, -0.6, 10.9])
    table = Table([Column("a", steps / 2 ** (bits - 1))], rate=8000, sample_format=subtype)
    assert_array_equal(
        soundfile.read(written(table, "out.wav"))[0] * 2 ** (bits - 1), steps.round()
    )


@pytest.mark.parametrize("form", ["WAV", "RF64"])
@pytest.mark.filterwarnings("error")
def test_a_cut_is_noticed_behind_long_tags(read, soundfile, form):
    stream = io.BytesIO()
    with soundfile.SoundFile(stream, "w", 8000, 1, "PCM_16", format=form) as sound:
        sound.title = sound.artist = sound.comment = "x" * 1500
        sound.write(np.zeros(100))
    assert read(stream.getvalue(), "in.wav").samples.shape == (1, 100)
    with pytest.warns(FileWarning, match="read the 80 samples"):
        read(stream.getvalue()[:-40], "in.wav")


@pytest.mark.parametrize(("limit", "form"), [(2**31, "WAVEX"), (100, "RF64")])
def test_the_speaker_mask_is_kept_and_a_long_file_is_rf64(soundfile, monkeypatch, limit, form):
    monkeypatch.setattr("cgsws._files.sound._MAX_RIFF_BYTES", limit)
    stream = io.BytesIO()
    soundfile.write(stream, np.zeros((100, 2)), 8000, format="WAVEX")
    content = bytearray(stream.getvalue())
    content[40] = 0x30  # the two rear speakers
    output = written(format_of("in.wav").read(io.BytesIO(content), ReadOptions()), "out.wav")
    assert output.getvalue().split(b"fmt ")[1][24] == 0x30
    with soundfile.SoundFile(output) as sound:
        assert (sound.format, sound.frames) == (form, 100)
