"""WAV, FLAC, AIFF and Ogg."""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cgsws

soundfile = pytest.importorskip("soundfile")

TONE = 0.5 * np.sin(np.arange(20_000) / 9)  # more than one block
FRAMES = np.random.default_rng(0).uniform(-1, 1, (100, 2))


def sound(frames, form="WAV", subtype="PCM_16"):
    soundfile.write(stream := io.BytesIO(), frames, 8000, subtype, format=form)
    return stream.getvalue()


def npy(*channels):
    np.save(stream := io.BytesIO(), np.array(channels)[:, :500])
    return stream.getvalue()


@pytest.mark.parametrize(
    ("form", "subtype"),
    [
        *(("WAV", each) for each in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT")),
        *[("FLAC", "PCM_16"), ("FLAC", "PCM_24"), ("AIFF", "PCM_S8"), ("AIFF", "FLOAT")],
    ],
)
def test_lossless_sound_survives_a_round_trip(read, form, subtype):
    content = sound(FRAMES, form, subtype)
    with soundfile.SoundFile(
        read(content, name="misnamed.csv", output=f"out.{form}").output
    ) as again:
        assert (again.format, again.subtype, again.samplerate) == (form, subtype, 8000)
        assert_array_equal(again.read(), soundfile.read(io.BytesIO(content))[0])


def test_ogg_is_read_and_is_written_with_a_warning(read):
    reading = read(sound(TONE, "OGG", "VORBIS"), name="in.ogg", output="out.ogg", warning="lossy")
    assert_allclose(soundfile.read(reading.output)[0], TONE, atol=0.08)


@pytest.mark.parametrize(("subtype", "bits"), [("PCM_U8", 8), ("PCM_16", 16), ("PCM_24", 24)])
def test_samples_are_rounded_to_the_nearest_step_and_clipped_aloud(run, subtype, bits):
    soundfile.write("in.wav", np.sign(TONE[:300]), 1, subtype)
    smooth = cgsws.denoise(soundfile.read("in.wav")[0], timescale=20, effort="fast")
    report = run("denoise in.wav --timescale 20 --effort fast -o out.wav").err
    assert f"{np.sum(abs(smooth) > 1)} samples lie beyond WAV's full scale of 1, and were" in report
    full = 2 ** (bits - 1)
    assert_array_equal(
        soundfile.read("out.wav")[0] * full, (smooth * full).round().clip(-full, full - 1)
    )


@pytest.mark.parametrize(
    ("channels", "rate", "cause"),
    [
        ([9 * TONE], 8000, "beyond FLAC's full scale of 1; write WAV"),
        ([TONE] * 9, 8000, "8 channels"),
        ([TONE], 1e6, "give --rate"),
    ],
)
def test_what_flac_cannot_hold(refuse, channels, rate, cause):
    refuse(npy(*channels), cause, f"--rate {rate}", "in.npy", "out.flac")


@pytest.mark.parametrize("faint", [TONE / 1e6, 0.5 + TONE / 1e6], ids=["alone", "on an offset"])
def test_a_faint_signal_is_never_rounded_away(read, refuse, faint):
    content, flags = npy(TONE, faint), "--rate 8000 --sigma 1e-13"
    refuse(content, "rounded away; write WAV", flags, "in.npy", "out.flac")
    again = soundfile.read(read(content, flags, "in.npy", "out.wav").output)[0][:, 1]
    assert np.abs(again - faint[:500]).max() < 1e-3 * np.ptp(faint)


def test_a_tone_below_the_last_bit_gets_a_finer_format(run):
    steps = TONE + np.random.default_rng(0).standard_normal(TONE.size)
    soundfile.write("in.flac", steps.round().astype(np.int16), 8000)
    assert run("denoise in.flac --effort fast -o out.flac").status == 0
    assert soundfile.info("out.flac").subtype == "PCM_24"
    assert np.corrcoef(soundfile.read("out.flac")[0], TONE)[0, 1] > 0.7


@pytest.mark.parametrize("form", ["WAV", "RF64"])
def test_a_cut_is_noticed_behind_long_tags(read, form):
    with soundfile.SoundFile(stream := io.BytesIO(), "w", 8000, 1, "PCM_16", format=form) as file:
        file.title = file.artist = file.comment = "x" * 1500
        file.write(np.zeros(100))
    assert read(stream.getvalue(), name="in.wav").samples.shape == (1, 100)
    read(stream.getvalue()[:-40], name="in.wav", warning="read the 80 samples")


@pytest.mark.parametrize("form", ["FLAC", "AIFF"])
def test_a_cut_file_is_never_read_in_silence(attempt, form):
    report = attempt(sound(TONE, form)[:-3000], "", f"in.{form}", "out.npy").err
    assert "shorter than its header" in report or "not a readable" in report


def test_what_is_no_sound(refuse):
    refuse(b"not a sound", "not a readable WAV file", name="in.wav")


@pytest.mark.parametrize(("limit", "form"), [(2**31, "WAVEX"), (100, "RF64")])
def test_the_speaker_mask_is_kept_and_a_long_file_is_rf64(read, monkeypatch, limit, form):
    monkeypatch.setattr("cgsws._files.sound._MAX_RIFF_BYTES", limit)
    content = bytearray(sound(FRAMES, "WAVEX"))
    content[40] = 0x30  # the two rear speakers
    output = read(content, name="in.wav", output="out.wav").output
    assert output.read_bytes().split(b"fmt ")[1][24] == 0x30
    assert (soundfile.info(output).format, soundfile.info(output).frames) == (form, 100)
