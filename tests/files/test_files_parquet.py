import datetime
import decimal
import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from cgsws._files import Column, FileError, format_of

arrow = pytest.importorskip("pyarrow")
parquet = pytest.importorskip("pyarrow.parquet")

FLOW = np.random.default_rng(0).normal(size=12).astype(np.float32)
START = datetime.datetime(2024, 1, 1)
SOURCE = arrow.table(
    {
        "when": arrow.array(
            [START + datetime.timedelta(hours=i) for i in range(12)],
            arrow.timestamp("ns", "Europe/Paris"),
        ),
        "flow": FLOW,
        "level": arrow.array([3, None, 9, 4] * 3, arrow.int16()),
        "price": [decimal.Decimal(f"{value:.2f}") for value in FLOW],
        "site": arrow.array(["a", "b"] * 6).dictionary_encode(),
        "ok": [True, False, None] * 4,
        "tags": [[1, 2]] * 12,
    },
    metadata={"origin": "bench"},
)


def saved(table):
    stream = io.BytesIO()
    parquet.write_table(table, stream)
    return stream.getvalue()


def written(table):
    stream = io.BytesIO()
    format_of("out.parquet").write(stream, table)
    return parquet.read_table(stream)


@pytest.mark.filterwarnings("error")
def test_types_are_kept(read):
    recording = read(saved(SOURCE), "in.parquet")
    assert [column.name for column in recording.signals] == ["flow", "level", "price"]
    assert_array_equal(recording.samples[:2], [FLOW, [3, np.nan, 9, 4] * 3])
    assert recording.times[0] == np.datetime64(START)
    again = written(recording.table)
    assert again.equals(parquet.read_table(io.BytesIO(saved(SOURCE))), check_metadata=True)


def test_text_takes_the_type_that_holds_it(read):
    rows = "".join(
        f"2024-01-{i + 10};{i};{'NA' if i == 3 else f'{i % 3},5'};007\n" for i in range(9)
    )
    table = written(read("day;n;flow;site\n" + rows).table)
    assert list(map(str, table.schema.types)) == ["date32[day]", "int64", "double", "string"]
    assert table["flow"].to_pylist()[:4] == [0.5, 1.5, 2.5, None]


def test_a_damaged_file(read):
    with pytest.raises(FileError, match="not a readable Parquet file"):
        read(saved(SOURCE)[:-20], "in.parquet")


def from_pandas(frame):
    return saved(arrow.Table.from_pandas(frame))


@pytest.mark.parametrize(
    "labels",
    [[3], [0.5], pd.date_range("2021", periods=1), pd.MultiIndex.from_tuples([("a", "b")])],
)
def test_pandas_reads_new_columns_beside_labels_of_any_kind(read, labels):
    frame = pd.DataFrame(FLOW, pd.Index(np.argsort(FLOW), name="case"), labels)
    recording = read(from_pandas(frame), "in.parquet")
    assert len(recording.signals) == 1  # and not the index
    recording.table.columns.append(Column("new", -FLOW))
    again = written(recording.table).to_pandas()
    assert again.index.equals(frame.index)
    assert_array_equal(again.T, [FLOW, -FLOW])


def test_durations_are_seconds(read):
    frame = pd.DataFrame({"lag": pd.to_timedelta(np.arange(12) * 250, "us"), "flow": FLOW})
    recording = read(from_pandas(frame), "in.parquet")
    assert (recording.rate, recording.seconds_per_unit) == (pytest.approx(4000), 1)


@pytest.mark.parametrize(("frequency", "second"), [("M", "2019-02"), ("Q", "2019Q2")])
def test_periods_are_spelt_as_pandas_spells_them(read, frequency, second):
    frame = pd.DataFrame({"p": pd.period_range("2019", periods=12, freq=frequency), "flow": FLOW})
    table = read(from_pandas(frame), "in.parquet").table
    assert table.columns[0].cells[1] == second
    pd.testing.assert_frame_equal(written(table).to_pandas(), frame)


@pytest.mark.parametrize("spell", ["2030-01-02 03:04:05.{:09}", "13/01/2030 03:04:05.{:09}"])
def test_nanoseconds_in_text(read, spell):
    recording = read("".join(f"{spell.format(40 * i)},{v}\n" for i, v in enumerate(FLOW)))
    assert (np.diff(recording.times) == np.timedelta64(40, "ns")).all()


def test_nanoseconds_since_1970(read):
    table = arrow.table({"time": 1_900_000_000 * 10**9 + 40 * np.arange(12), "flow": FLOW})
    assert (np.diff(read(saved(table), "in.parquet").times) == 40).all()


@pytest.mark.parametrize("label", ["0x1F", "-007"])
def test_labels_that_arrow_would_take_for_numbers(read, label):
    table = read("code,flow\n" + "".join(f"{label},{value}\n" for value in FLOW)).table
    assert written(table)["code"][0].as_py() == label


def test_a_named_range_is_the_axis(read):
    frame = pd.DataFrame({"flow": FLOW}, pd.RangeIndex(30, 90, 5, name="depth"))
    recording = read(from_pandas(frame), "in.parquet")
    assert (recording.time_column.name, recording.rate) == ("depth", 0.2)
