"""One table, wrapped at random in what instruments put round it, gives the same numbers."""

import bz2
import gzip
import io
import lzma
import random
import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cgsws._files import FileError, FileWarning, format_of, formats

ABOVE = [
    ["Bench 4, run 12"],
    ["# saved by a logger"],
    ["[Settings]"],
    ["Operator", "Ann"],
    ["Gain", "2"],
    ["Range", "0.5", "10"],
    ["Started", "2024-03-01", "10:15:00"],
    ['"Probe" 7'],
    ["Model: Q7\0\0\0"],
    [""],
    ["=========="],
]
UNITS = [[], [["s", "mV", "mV"]], [["[s]", "[V]", "[A]"], ["", "Avg", "Avg"]], [["8n", "5s", "9s"]]]
FOOTERS = [
    [],
    [["<<End of data>>"]],
    [[""], ["Checksum", "1234"], ["Operator", "Ann"]],
    [[""], ["Total", "12.5", "3.5"]],
    [["[Notes]"], ["Gain", "2"]],
]
AXES = {
    "rising": lambda k: f"{k / 4}",
    "falling": lambda k: f"{900 - k / 2}",
    "rounded": lambda k: f"{1 + k / 270:.2f}",
    "counter": lambda k: f"{(k + 5) % 16}",
    "clock": lambda k: f"10:{k // 60:02}:{k % 60:02}",
    "date": lambda k: f"{np.datetime64('2023-12-20') + k}",
}


class Wrapped:
    def __init__(self, seed):
        self.random = choose = random.Random(seed)
        self.values = np.random.default_rng(seed).normal(5, 3, (2, choose.randint(24, 90))).round(2)
        self.separator = choose.choice([",", ";", "\t", "|", " "])
        mark = "." if self.separator == "," else choose.choice(".,")
        axis = choose.choice(list(AXES.values()))
        self.rows = [
            [cell.replace(".", mark) for cell in (axis(k), f"{a:.2f}", f"{b:.2f}")]
            for k, (a, b) in enumerate(self.values.T)
        ]
        self.names = choose.choice([None, ["x", "left", "right"], ["when", "CH1", "CH2"]])
        self.above = choose.choices(ABOVE, k=choose.choice([0, 1, 3, 10, 600]))
        if self.names:
            units = [row for row in choose.choice(UNITS) if all(row) or self.separator != " "]
            self.above += [self.names, *units]
        elif self.above:
            self.above.append(["DATA"])
        self.footer = choose.choice(FOOTERS)

    def text(self):
        end = self.random.choice(["\n", "\r\n"])
        return "".join(
            self.separator.join(row) + end for row in self.above + self.rows + self.footer
        )


@pytest.mark.parametrize("seed", range(100))
def test_the_wrapping_does_not_change_the_numbers(read, seed):
    table = Wrapped(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        recording = read(table.text(), "in.any")
    assert_array_equal(recording.samples, table.values)
    names = table.names[1:] if table.names else ["column_2", "column_3"]
    assert [column.title for column in recording.signals] == names


@pytest.mark.parametrize("seed", range(40))
def test_a_bad_row_amid_the_data_is_named_and_can_be_skipped(read, seed):
    table = Wrapped(seed)
    row = table.random.randrange(1, len(table.rows) - 1)
    start = table.rows[row][0]
    bad = [["overload"], [start], [start, "oops", "1"], ["bad", "row", "here"], [start, *"1234"]]
    table.rows.insert(row, table.random.choice(bad))
    line = len(table.above) + row + 1
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with pytest.raises(FileError, match=rf"line {line}\b"):
            read(table.text())
    assert_array_equal(read(table.text(), skip=[range(line, line + 1)]).samples, table.values)


@pytest.mark.parametrize("seed", range(20))
def test_a_cut_last_line_is_dropped_aloud(read, seed):
    table = Wrapped(seed)
    table.footer = []
    whole = table.text().rstrip()
    cut = table.random.choice([1, 2, 3, len(table.rows[-1][-1]) + 1, len(table.rows[-1][-1]) + 3])
    with pytest.warns(FileWarning, match="cut short"):
        assert_array_equal(read(whole[:-cut]).samples, table.values[:, :-1])


def table_of(rows, names="time,flow", extra=""):
    values = np.random.default_rng(rows).normal(size=rows).round(3)
    return f"{names}\n" + "".join(f"{k},{value}{extra}\n" for k, value in enumerate(values))


@pytest.mark.parametrize("other", [table_of(10, "n,area,height", ",2.5"), table_of(10, "n,area")])
@pytest.mark.filterwarnings("ignore:a smaller table")
def test_the_longer_of_two_tables_is_the_data(read, other):
    for content in (f"{other}\n{table_of(40)}", f"{table_of(40)}\n{other}"):
        recording = read(content)
        assert (recording.signals[0].name, recording.samples.shape) == ("flow", (1, 40))
        assert any("skipped lines" in note for note in recording.table.notes)


@pytest.mark.parametrize(
    "second", [table_of(35, "time,a"), table_of(35, "time,a,b", ",2.5"), table_of(9)]
)
def test_two_tables_are_ambiguous_if_of_like_size_or_names(read, second):
    content = table_of(40) + second
    with pytest.raises(FileError, match=r"more than one table.*--header 1\b.*--header 42"):
        read(content)
    assert read(content, header=1).samples.shape[1] == 40
    assert read(content, header=42).samples.shape[1] == second.count("\n") - 1


def test_notes_beside_the_data_are_not_data(read):
    notes = ["Length,60", "Source,CH1", "Unit,V", "Probe,10", "Model,Q7"] + [","] * 55
    values = np.random.default_rng(0).normal(size=60).round(3)
    content = "".join(f"{notes[k]},,{k / 4},{values[k]},\n" for k in range(60))
    assert_array_equal(read(content).samples, [values])


def test_a_table_of_many_blocks(read):
    content = "Title\n" + table_of(150_000, extra=',"é\né"')
    recording = read(content.replace("flow", "flow,note").encode("utf-16"))
    assert_array_equal(
        recording.samples[0], np.random.default_rng(150_000).normal(size=150_000).round(3)
    )
    assert recording.table.lines[-1] == 300_001
    assert set(recording.table.columns[2].cells) == {"é\né"}


@pytest.mark.parametrize(("module", "end"), [(gzip, "gz"), (bz2, "bz2"), (lzma, "xz")])
def test_compression(read, monkeypatch, module, end):
    plain = table_of(40).encode()
    packed = module.compress(plain)
    stream = io.BytesIO()
    format_of(f"out.csv.{end}").write(stream, read(packed, "no-extension").table)
    assert module.decompress(stream.getvalue()) == plain
    with pytest.raises(FileError, match="damaged or cut short"):
        read(packed[:-20], f"in.csv.{end}")
    monkeypatch.setattr(formats, "MAX_UNPACKED_BYTES", 2**20)
    with pytest.raises(FileError, match="limit of 1 MiB"):
        read(module.compress(plain * 3000), f"in.csv.{end}")
