"""The formats that are refused by name."""

import gzip
import io

import numpy as np
import pytest
import scipy.io

ROWS = "".join(f"{k},{np.sin(k):.3f}\n" for k in range(30))


def saved(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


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
def test_other_formats_are_refused_by_name(refuse, content, name, cause):
    refuse(content, cause, name=name)


def test_samples_beside_a_header_are_wfdb(refuse, tmp_path):
    (tmp_path / "100.hea").touch()
    refuse((300 * RAW).astype("<i2").tobytes(), "WFDB", name="100.dat")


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
    assert read(f"{top}\n{ROWS}", name=name).samples.shape == (1, 30)
