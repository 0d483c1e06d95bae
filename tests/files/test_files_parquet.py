import datetime
import decimal
import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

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


def through(read, content, flags=""):
    """The table that is written. Its first bytes say what the input is."""
    return parquet.read_table(read(content, flags, "in", "out.parquet").output)


def test_types_are_kept(read):
    again, source = through(read, saved(SOURCE)), parquet.read_table(io.BytesIO(saved(SOURCE)))
    assert again.select(source.column_names).equals(source, check_metadata=True)
    assert again.column_names[7:] == ["flow_denoised", "level_denoised", "price_denoised"]
    reading = read(saved(SOURCE), "--column flow --column level --derivative 1")
    assert reading.holds([FLOW, [3, np.nan, 9, 4] * 3], rate=1 / 3600, derivative=1)


def test_text_takes_the_type_that_holds_it(read):
    rows = "".join(
        f"2024-01-{i + 10};{i};{'NA' if i == 3 else f'{i % 3},5'};007\n" for i in range(9)
    )
    table = through(read, "day;n;flow;site\n" + rows)
    assert list(map(str, table.schema.types[:4])) == ["date32[day]", "int64", "double", "string"]
    assert table["flow"].to_pylist()[:4] == [0.5, 1.5, 2.5, None]


def test_a_damaged_file(refuse):
    refuse(saved(SOURCE)[:-20], "not a readable Parquet file", name="in.parquet")


def from_pandas(frame):
    return saved(arrow.Table.from_pandas(frame))


@pytest.mark.parametrize(
    "labels",
    [[3], [0.5], pd.date_range("2021", periods=1), pd.MultiIndex.from_tuples([("a", "b")])],
)
def test_pandas_reads_new_columns_beside_labels_of_any_kind(read, labels):
    frame = pd.DataFrame(FLOW, pd.Index(np.argsort(FLOW), name="case"), labels)
    again = through(read, from_pandas(frame)).to_pandas()
    assert again.index.equals(frame.index)
    assert_allclose(again.T, [FLOW, FLOW])


def test_durations_are_seconds(read):
    frame = pd.DataFrame({"lag": pd.to_timedelta(np.arange(12) * 250, "us"), "flow": FLOW})
    assert (
        "one second, and samples are 0.00025" in read(from_pandas(frame), "--derivative 1").report
    )


@pytest.mark.parametrize(("frequency", "second"), [("M", "2019-02"), ("Q", "2019Q2")])
def test_periods_are_spelt_as_pandas_spells_them(read, frequency, second):
    frame = pd.DataFrame({"p": pd.period_range("2019", periods=12, freq=frequency), "flow": FLOW})
    assert (
        pd.read_csv(read(from_pandas(frame), output="out.csv", warning=...).output).p[1] == second
    )
    output = read(from_pandas(frame), output="out.parquet", warning=...).output
    pd.testing.assert_frame_equal(pd.read_parquet(output)[["p", "flow"]], frame)


@pytest.mark.parametrize("spell", ["2030-01-02 03:04:05.{:09}", "13/01/2030 03:04:05.{:09}"])
def test_nanoseconds_in_text(read, spell):
    content = "".join(f"{spell.format(40 * i)},{v}\n" for i, v in enumerate(FLOW))
    assert read(content, "--derivative 1").step == 40e-9


def test_nanoseconds_since_1970(read):
    table = arrow.table({"time": 1_900_000_000 * 10**9 + 40 * np.arange(12), "flow": FLOW})
    assert read(saved(table), "--derivative 1").step == 40


@pytest.mark.parametrize("label", ["0x1F", "-007"])
def test_labels_that_arrow_would_take_for_numbers(read, label):
    table = through(read, "code,flow\n" + "".join(f"{label},{value}\n" for value in FLOW))
    assert table["code"][0].as_py() == label


def test_a_named_range_is_the_axis(read):
    frame = pd.DataFrame({"flow": FLOW}, pd.RangeIndex(30, 90, 5, name="depth"))
    assert "depth, and samples are 5 apart" in read(from_pandas(frame), "--derivative 1").report
