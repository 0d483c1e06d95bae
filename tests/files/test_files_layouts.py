"""One table, wrapped at random in what instruments put round it, gives the same numbers."""

import bz2
import gzip
import lzma
import random

import numpy as np
import pytest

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
        self.signals = self.names[1:] if self.names else ["column_2", "column_3"]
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


@pytest.mark.parametrize("seed", range(40, 100))  # the next test has the others
def test_the_wrapping_does_not_change_the_numbers(read, seed):
    table = Wrapped(seed)
    reading = read(table.text(), name="in.any")
    assert reading.holds(table.values)
    assert reading.names == table.signals


@pytest.mark.parametrize("seed", range(40))
def test_a_bad_row_amid_the_data_is_named_and_can_be_skipped(read, refuse, seed):
    table = Wrapped(seed)
    row = table.random.randrange(1, len(table.rows) - 1)
    start = table.rows[row][0]
    bad = [["overload"], [start], [start, "oops", "1"], ["bad", "row", "here"], [start, *"1234"]]
    table.rows.insert(row, table.random.choice(bad))
    line = len(table.above) + row + 1
    refuse(table.text(), rf"line {line}\b")
    reading = read(table.text(), f"--skip {line}")
    assert reading.holds(table.values) and reading.names == table.signals


@pytest.mark.parametrize("seed", range(20))
def test_a_cut_last_line_is_dropped_aloud(read, seed):
    table = Wrapped(seed)
    table.footer = []
    whole = table.text().rstrip()
    cut = table.random.choice([1, 2, 3, len(table.rows[-1][-1]) + 1, len(table.rows[-1][-1]) + 3])
    assert read(whole[:-cut], warning="cut short").holds(table.values[:, :-1])


def table_of(rows, names="time,flow", extra=""):
    values = np.random.default_rng(rows).normal(size=rows).round(3)
    return f"{names}\n" + "".join(f"{k},{value}{extra}\n" for k, value in enumerate(values))


@pytest.mark.parametrize("other", [table_of(10, "n,area,height", ",2.5"), table_of(10, "n,area")])
def test_the_longer_of_two_tables_is_the_data(read, other):
    for content in (f"{other}\n{table_of(40)}", f"{table_of(40)}\n{other}"):
        reading = read(content, warning=None if "height" in other else "a smaller table")
        assert (reading.names, reading.samples.shape) == (["flow"], (1, 40))
        assert "skipped lines" in reading.report


@pytest.mark.parametrize(
    "second", [table_of(35, "time,a"), table_of(35, "time,a,b", ",2.5"), table_of(9)]
)
def test_two_tables_are_ambiguous_if_of_like_size_or_names(read, refuse, second):
    content = table_of(40) + second
    refuse(content, r"more than one table.*--header 1\b.*--header 42")
    assert read(content, "--header 1").samples.shape[1] == 40
    assert read(content, "--header 42").samples.shape[1] == second.count("\n") - 1


def test_notes_beside_the_data_are_not_data(read):
    notes = ["Length,60", "Source,CH1", "Unit,V", "Probe,10", "Model,Q7"] + [","] * 55
    values = np.random.default_rng(0).normal(size=60).round(3)
    content = "".join(f"{notes[k]},,{k / 4},{values[k]},\n" for k in range(60))
    assert read(content).holds([values])


def test_a_table_of_many_blocks(read):
    content = "Title\n" + table_of(80_000, extra=',"é\né"')
    reading = read(content.replace("flow", "flow,note").encode("utf-16"))
    assert reading.holds([np.random.default_rng(80_000).normal(size=80_000).round(3)])


@pytest.mark.parametrize(("module", "end"), [(gzip, "gz"), (bz2, "bz2"), (lzma, "xz")])
def test_compression(read, refuse, module, end):
    packed = module.compress(plain := table_of(40).encode())
    output = read(packed, name="no-extension", output=f"out.csv.{end}").output
    assert (
        module.decompress(output.read_bytes()) == read(plain, output="out.csv").output.read_bytes()
    )
    refuse(packed[:-20], "damaged or cut short", name=f"in.csv.{end}")


def test_a_file_that_unpacks_past_the_limit(refuse):
    refuse(gzip.compress(b"1\n" * 2**19) * 513, "limit of 512 MiB", name="in.csv.gz")
