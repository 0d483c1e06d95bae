"""The forms that instruments write: each file's signals, rows, first value and warning."""

import pytest

READINGS = [
    ("blank-first-name.csv", "254.00000", -2.0, ""),
    ("comment-as-name.txt", "column_1", 498, ""),
    ("compressed.csv.gz", "v", 809, ""),
    ("cut-last-line.txt", "column_2 column_3 column_4", -0.006, "cut short"),
    ("digital-flags.txt", "column_4", 498, ""),
    ("extension.xy", "column_2", 809, ""),
    ("falling-axis.txt", "Intensity", 870.6, ""),
    ("footer-end-marker.txt", "column_2", 809, ""),
    ("footer-metadata.txt", "column_2", 809, ""),
    ("keysight.csv", "1 2", -0.006, ""),
    ("labview.lvm", "Force Accel", -0.006, ""),
    ("month-name-date.csv", "Close", 30.31, ""),
    ("names-below.xlsx", "column_2", 30.31, ""),
    ("nul-padded-title.txt", "Transmittance", 809, ""),
    ("peak-table-first.txt", "Intensity", 809, ""),
    ("rigol-time-base.csv", "CH1 CH2", -0.006, ""),
    ("rigol-trailing-comma.csv", "CH1 CH2", -0.006, ""),
    ("rounded-time.csv", "column_2", 0.0188, ""),
    ("toa5-record-restart.dat", "AirT_Avg RH_Avg", 11.79, ""),
    ("toa5.dat", "AirT_Avg RH_Avg", 11.79, ""),
    ("two-digit-year.csv", "Temp", 15.03, ""),
    ("two-tables.dta", "Vf", -0.006, ""),
    ("usgs-rdb.txt", "flow_va", 307, ""),
    ("year-month-decimal.txt", "column_4 column_5", 349.61, ""),
]


@pytest.mark.parametrize(("name", "signals", "first", "warning"), READINGS)
def test_reading(read, shared, name, signals, first, warning):
    reading = read((shared / "files" / name).read_bytes(), "--no-uneven", name, warning=warning)
    assert reading.names == signals.split() and reading.samples.shape[1] == 32
    assert reading.samples[0, 0] == pytest.approx(first)
