import datetime
import decimal
import io

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cgsws._files import FileError, format_of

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
