"""FLAC, AIFF and Ogg; and the formats that are refused by name."""

import gzip
import io

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from cgsws._files import Column, FileError, FileWarning, Table, format_of

TONE = 0.5 * np.sin(np.arange(40_000) / 9)
ROWS = "".join(f"{k},{np.sin(k):.3f}\n" for k in range(30))


@pytest.fixture
def soundfile():
    return pytest.importorskip("soundfile")


def saved(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def sound(soundfile, form, subtype):
    frames = np.c_[TONE, -TONE / 2]
    return saved(lambda file: soundfile.write(file, frames, 16_000, subtype, format=form))


def written(table, name):
    format_of(name).check(table)
    return io.BytesIO(saved(lambda file: format_of(name).write(file, table)))


@pytest.mark.parametrize(
    ("form", "subtype"),
    [("FLAC", "PCM_16"), ("FLAC", "PCM_24"), ("AIFF", "PCM_S8"), ("AIFF", "FLOAT")],
)
def test_lossless_sound_survives_a_round_trip(read, soundfile, form, subtype):
    content = sound(soundfile, form, subtype)
    table = read(content, "misnamed.csv").table
    table.columns.pop(0)  # the times
    with soundfile.SoundFile(written(table, f"out.{form}")) as again:
        assert (again.format, again.subtype, again.samplerate) == (form, subtype, 16_000)
        assert_array_equal(again.read(), soundfile.read(io.BytesIO(content))[0])


def test_ogg_is_read_and_is_written_with_a_warning(read, soundfile):
    samples = read(sound(soundfile, "OGG", "VORBIS"), "in.ogg").samples
    with pytest.warns(FileWarning, match="lossy"):
        output = written(Table([Column("a", samples[0])], rate=16_000), "out.ogg")
    assert_allclose(soundfile.read(output)[0], TONE, atol=0.08)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (Table([Column("a", 9 * TONE)], rate=8000), "beyond FLAC's full scale of 1; write WAV"),
        (Table([Column("a", TONE)] * 9, rate=8000), "8 channels"),
        (Table([Column("a", TONE)], rate=1e6), "give --rate"),
    ],
)
def test_what_flac_cannot_hold(soundfile, table, cause):
    with pytest.raises(FileError, match=cause):
        written(table, "out.flac")


@pytest.mark.parametrize("faint", [TONE / 1e6, 0.5 + TONE / 1e6], ids=["alone", "on an offset"])
def test_a_faint_signal_is_never_rounded_away(soundfile, faint):
    table = Table([Column("loud", TONE), Column("faint", faint)], rate=8000)
    with pytest.raises(FileError, match="rounded away; write WAV"):
        written(table, "out.flac")
    again = soundfile.read(written(table, "out.wav"))[0][:, 1]
    assert np.abs(again - faint).max() < 1e-3 * np.ptp(faint)


def test_a_tone_below_the_last_bit_gets_a_finer_format(soundfile):
    table = Table([Column("a", TONE / 2**17)], rate=8000, sample_format="PCM_16")
    again = soundfile.read(written(table, "out.flac"))[0]
    assert np.corrcoef(again, TONE)[0, 1] > 0.99


@pytest.mark.parametrize(("form", "subtype"), [("FLAC", "PCM_16"), ("AIFF", "PCM_16")])
@pytest.mark.filterwarnings("error")
def test_a_cut_file_is_never_read_in_silence(read, soundfile, form, subtype):
    with pytest.raises((FileError, FileWarning), match=r"shorter than its header|not a readable"):
        read(sound(soundfile, form, subtype)[:-3000], f"in.{form}")


RAW = np.random.default_rng(0).normal(size=300)
EDF = b"0".ljust(168) + b"02.03.2410.15.00512".ljust(344) + RAW.tobytes()


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        (EDF, "night.rec", "EDF.*pyedflib"),
        (gzip.compress(EDF), "night.edf.gz", "EDF.*pyedflib"),
        (b"rec 2 360 650000\nrec.dat 212 200\n", "rec.hea", "WFDB.*wfdb"),
        (saved(lambda file: scipy.io.savemat(file, {"y": RAW})), "in", "MATLAB.*scipy"),
        (saved(lambda f: scipy.io.savemat(f, {"y": RAW}, format="4")), "in.mat", "MATLAB.*scipy"),
        (b"MATLAB 7.3 MAT-file" + bytes(600), "in.mat", "MATLAB.*h5py"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "in.dat", "HDF5.*h5py"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "in.nc", "NetCDF.*xarray"),
        (b"CDF\x01" + bytes(99), "in", "NetCDF.*xarray"),
        (b"TDSm\x0e\0\0\0" + bytes(99), "in", "TDMS.*nptdms"),
        (saved(lambda file: np.savez_compressed(file, y=RAW)), "in.npz", "NPZ.*numpy"),
        (b"##TITLE=a\n##XYDATA=(X++(Y..Y))\n" + b"1 2 3 4\n" * 20, "in.txt", "JCAMP-DX.*jcamp"),
        *(
            (samples.tobytes(), "in.dat", "not text.*numpy.fromfile")
            for samples in (RAW, (9 * RAW).astype("<i2"), (RAW + 9).astype(">i2"))
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_refused_by_name(read, content, name, cause):
    with pytest.raises(FileError, match=cause):
        read(content, name)


def test_samples_beside_a_header_are_wfdb(read, tmp_path):
    (tmp_path / "100.hea").touch()
    with pytest.raises(FileError, match="WFDB"):
        read((300 * RAW).astype("<i2").tobytes(), "100.dat")


@pytest.mark.parametrize(
    ("top", "name"),
    [
        ("t,y", "export.mat"),
        ("t,y", "export.edf"),
        ("PAR1,PAR2", "in.csv"),
        ("FORM,y", "in.csv"),
        ("##TITLE=a\n##XYPOINTS=(XY..XY)", "in.jdx"),
    ],
)
def test_text_that_only_resembles_them_is_read(read, top, name):
    assert read(f"{top}\n{ROWS}", name).samples.shape == (1, 30)
