"""Formats that are not read, with the Python package that does read each."""

import re
from pathlib import Path

from .table import FileError

# The name, the package, the extensions, and a pattern for the first bytes.
# MATLAB and NetCDF may be HDF5 inside, so they come before it.
_FORMATS = (
    ("EDF", "pyedflib or mne", ".edf", rb"0 {7}[^\n]{160}(\d\d\D\d\d\D\d\d){2}"),
    ("BDF", "pyedflib or mne", ".bdf", rb"\xffBIOSEMI"),
    ("WFDB", "wfdb", ".hea .atr", b""),
    ("MATLAB", "h5py or mat73", "", rb"MATLAB 7\.3 MAT"),
    ("MATLAB", "scipy (scipy.io.loadmat)", ".mat", rb"MATLAB 5\.0 MAT"),
    ("NetCDF", "xarray or netCDF4", ".nc .nc4", rb"CDF[\1\2\5]"),
    ("HDF5", "h5py", ".h5 .hdf5 .hdf .nwb", rb"\x89HDF"),
    ("TDMS", "nptdms", ".tdms", rb"TDSm.\0"),
    ("NPZ", "numpy (numpy.load)", ".npz", rb"PK\x03\x04.{26}[^\0]{0,200}?\.npy"),
    # Only its packed form: with one point to a line, it is a table like any other.
    ("JCAMP-DX", "jcamp", "", rb"\s*##.*\n## ?(XYDATA|DATA ?TABLE) ?= ?\(\w\+\+"),
    ("FITS", "astropy", ".fits", rb"SIMPLE  = {20}T"),
    ("ABF", "pyabf", ".abf", rb"ABF[ 2].{0,3}\0"),
    ("C3D", "ezc3d", ".c3d", b""),
    ("miniSEED or SAC", "obspy", ".mseed .miniseed .sac", b""),
    ("MP3", "soundfile", ".mp3", rb"ID3[\2-\4]"),
    ("Feather", "pyarrow", ".feather .arrow", rb"ARROW1\0"),
    ("SQLite", "sqlite3", "", rb"SQLite format 3\0"),
    ("Excel 97", "pandas (with xlrd)", ".xls", b""),
    ("OpenDocument", "pandas (with odfpy)", "", rb"PK\x03\x04.{26}mimetypeapplication/vnd.oas"),
)


def refuse_foreign(head: bytes, path: Path, *, is_text: bool = True) -> None:
    """An extension counts only for what is not text, since exports often keep the original's."""
    extension = path.suffix.lower()
    if not is_text and extension == ".dat" and path.with_suffix(".hea").exists():
        extension = ".hea"  # WFDB's samples have no mark but the header beside them
    binary = not is_text or extension == ".hea" or head.startswith(b"\x89HDF")
    for name, package, extensions, signature in _FORMATS:
        signed = signature and re.match(signature, head, re.DOTALL)
        if signed or (binary and extension in extensions.split()):
            advice = f"in Python, load it with {package} and pass the samples to cgsws.denoise"
            raise FileError(f"cgsws does not read {name} files; {advice}")
