"""Text as people save it gives the numbers of the clean file, or a message with the cause."""

import csv
import io
import re

import numpy as np
import pytest

FLOW = [1.25, -0.5, 1234.5, 0.125, -2.75, 3.5, 0.25, 1.5, -1.0, 2.0]
ROWS = [f"{i / 4},{value}" for i, value in enumerate(FLOW)]
BODY = "\n".join(ROWS) + "\n"
CLEAN = "time,flow\n" + BODY
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def with_row(position, row):
    return "\n".join(["time,flow", *ROWS[:position], row, *ROWS[position:]])


def one_column(cells, header="flow\n"):
    return header + "".join(f"{cell}\n" for cell in cells)


SAME_TABLE = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": CLEAN.replace(",", "   ").replace("\n", " \n  "),
    "padded and quoted": CLEAN.replace(",", ', "').replace("\n", '"\n'),
    "decimal commas": EUROPEAN,
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "quoted decimal commas": re.sub("[^;\n]+", r'"\g<0>"', EUROPEAN).replace(";", ","),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "thousands points": EUROPEAN.replace("1234,5", "1.234,5"),
    "thousands spaces": EUROPEAN.replace("1234,5", "1\u00a0234,5"),
    "minus sign": CLEAN.replace("-", "\u2212"),
    "title": "Ward 3, bed 12\n\n" + CLEAN,
    "padded title": "Breathing,\n,\n" + CLEAN,
    "metadata": "Operator,Ann\nRate,4\n" + CLEAN,
    "comments": "# made by, a logger\n" + with_row(7, "# 0.6,paused") + "\n# end\n",
    "commented header": "# time flow\n" + BODY.replace(",", " "),
    "excel hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "units": "time,flow\ns,l/min\n" + BODY,
    "units with a 1": "time,flow\ns,1\n" + BODY,
    "unknown units": "time,flow\nticks,buckets\n" + BODY,
    "group names": "clock,sensor\n" + CLEAN,
    "blank line": with_row(3, "  "),
    "bare separators": with_row(3, ",") + "\n,\n,\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
}


@pytest.mark.parametrize("variant", SAME_TABLE)
def test_variants_give_the_clean_table(read, variant):
    reading = read(SAME_TABLE[variant], "--derivative 1")
    assert reading.names == ["flow"] and "left out: time (time)\n" in reading.report
    assert reading.holds([FLOW], rate=4, derivative=1)


@pytest.mark.parametrize(
    "content",
    [
        BODY,
        "A title\n" + BODY,
        "time (s) flow (l/s)\n" + BODY.replace(",", " "),
        "flow\n" + "".join(f'"{i}" {value}\n' for i, value in enumerate(FLOW)),
        ",0\n" + "".join(f"{i},{value}\n" for i, value in enumerate(FLOW)),
        "Title,\nsite,flow\n" + "".join(f"north,{value}\n" for value in FLOW),
        "time,flow,note\n" + BODY,
        "tag,flow\n" + "".join(f"{'# x' if value < 0 else 'y'},{value}\n" for value in FLOW),
        one_column(FLOW, header=""),
        "<<CAL>>\n100\n<<DATA>>\n" + one_column(FLOW, header="") + "<<END>>\n0\n",
        "time,flow\n,10\n" + BODY,
        CLEAN.replace("3.5", "3.5,# valve opened"),
        CLEAN.replace("3.5", "0.35D+01"),
        with_row(0, "gain,10"),
        one_column(FLOW, header="flow\nl/min\n"),
        one_column(FLOW).replace(".", ","),
    ],
)
def test_other_layouts_keep_every_sample(read, content):
    assert read(content).holds([FLOW])


def test_lines_that_are_not_data_are_accounted_for(read):
    report = read("Title\n# note\ntime,flow\ns,mV\n" + BODY).report
    assert "10 rows; header on line 3; units on line 4; skipped lines 1, 2\n" in report


def test_a_code_page_is_found_or_given(read):
    assert read(CLEAN.replace("flow", "µV €").encode("cp1252")).names == ["µV €"]
    assert read(CLEAN.replace("flow", "流量、°C").encode("shift_jis")).holds([FLOW])
    late = CLEAN + BODY.replace("\n", " " * 99 + "\n") * 1000 + "# at 20 °C\n"
    assert read(late.encode("cp1252")).holds([FLOW * 1001])
    russian = CLEAN.replace("flow", "поток").encode("cp1251")
    assert read(russian, "--encoding cp1251").names == ["поток"]


@pytest.mark.parametrize("gap", ["", " ", "NA", "NaN", "n/a", "#N/A"])
@pytest.mark.parametrize("row", [0, 4, 9])
def test_gaps(read, gap, row):
    expected = np.array(FLOW)
    expected[row] = np.nan
    content = CLEAN.replace(ROWS[row], f"{row / 4},{gap}")
    assert read(content).holds([expected])


@pytest.mark.parametrize(("cell", "gap"), [("ERR", "ERR"), ("-999.0", "-999"), ("inf", "inf")])
def test_named_gaps(read, cell, gap):
    assert read(CLEAN.replace("3.5", cell), f"--gap {gap}").holds([[*FLOW[:5], np.nan, *FLOW[6:]]])


def test_a_blank_line_in_one_column_is_skipped_aloud_unless_settled(read):
    content = one_column([*FLOW[:3], "", *FLOW[3:], ""])
    assert read(content, warning="line 5 is blank.*--blank-rows gap").holds([FLOW])
    assert read(content, "--blank-rows skip").holds([FLOW])
    assert read(content, "--blank-rows gap").holds([np.insert(FLOW, 3, np.nan)])


def test_empty_cells_without_a_time_column_are_gaps(read):
    assert read(one_column(['""', *FLOW, '""'])).holds([[np.nan, *FLOW, np.nan]])
    pairs = [f"{value},{value}" for value in FLOW]
    content = one_column([*pairs[:3], ",", *pairs[3:]], header="a,b\n")
    assert read(content).holds([np.insert(FLOW, 3, np.nan)] * 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,flow\n", "no rows of numbers"),
        (CLEAN.replace("3.5", "3.5 V"), r"line 7, column flow: '3.5 V' is not a number"),
        (CLEAN.replace(",1.25", ",about 1"), "line 2, column flow"),
        (CLEAN.replace("3.5", "3_5"), "line 7, column flow"),
        (CLEAN.replace("3.5", "-inf"), "line 7.*infinite"),
        (CLEAN.replace("3.5", "1e999"), "line 7.*infinite"),
        (one_column(["#DIV/0!", *FLOW]), "line 2, column flow"),
        (EUROPEAN.replace("3,5", "3.5"), "line 7.*decimal mark"),
        (with_row(4, "0.9"), "line 6 has 1 cell where the other rows have 2"),
        (with_row(4, "0.9,1,5"), "line 6 has 3 cells"),
        (with_row(4, '0.9,"1'), "line 6 has a quote"),
        (CLEAN + "Total,1240\n", "line 12 is a summary"),
        (EUROPEAN.replace(";", ","), "line 1 has 2 names but the rows have 4 cells"),
        (np.arange(500, 900, dtype="<i2").tobytes(), "not text"),
        (b"PK\x03\x04\x00" + CLEAN.encode(), r"\.xlsx"),
        (CLEAN.encode("utf-16")[:-1], "not text"),
    ],
)
def test_faults_are_named(refuse, content, message):
    refuse(content, message)


@pytest.mark.parametrize("mark", ".,")
def test_decimals_or_thousands_is_not_guessed(read, refuse, mark):
    content = "n;v\n" + "".join(f"{i};1{mark}25{i % 3}\n" for i in range(10))
    refuse(content, r"line 2, column v.*--decimal")
    assert read(content, f"--decimal {mark}").holds([1.25 + np.arange(10) % 3 / 1000])
    assert read(content, f"--decimal {',.'[mark == ',']} --column v").holds(
        [1250 + np.arange(10) % 3]
    )


def test_one_number_or_two_is_not_guessed(read, refuse):
    content = one_column(["3,5", "1,25", "2,5", "1,5", "4,5", "2,75"] * 2, header="")
    refuse(content, "line 1: '3,5' could be one number or two")
    assert read(content, "--decimal comma").samples[:, 0] == pytest.approx([3.5])
    assert read(content, "--delimiter comma").samples[:, 0] == pytest.approx([3, 5])


def test_a_header_of_numbers_is_doubted_aloud(read):
    assert read("time,400\n" + BODY, warning="line 1 was read as the header").names == ["400"]


def test_a_row_that_may_number_the_columns(read, refuse):
    numbered = one_column(FLOW, header="0\n")
    refuse(numbered, r"--header 1 .* --header 0")
    assert read(numbered, "--header 1").holds([FLOW])
    assert read(numbered, "--header 0").holds([[0, *FLOW]])
    assert read(one_column([f"{v},{v},{v}" for v in FLOW], header="0,1,2\n")).holds([FLOW] * 3)


def test_a_bare_number_above_the_data_is_not_guessed(read, refuse):
    content = one_column([1_700_000_000, *FLOW], header="")
    refuse(content, r"line 1 is far .* --skip 1 .* --header 0")
    assert read(content, "--header 0").samples.size == 11


@pytest.mark.parametrize(
    "line", ["# name {k} = {name}", "Column {n}: {name}", "Field{n}\t: {name}"]
)
def test_names_that_are_listed_one_to_a_line(read, line):
    names = ["time (s)", "tidal flow"]
    listed = "".join(line.format(k=k, n=k + 1, name=name) + "\n" for k, name in enumerate(names))
    table = read(listed + BODY.replace(",", " "), output="out.csv").output.read_text()
    assert table.startswith("time (s),tidal flow,")
    assert read(listed + CLEAN).names == ["flow"]


@pytest.mark.parametrize(
    ("line", "gaps"),
    [
        ("# missing_value = 3.5", 1),
        ("Fill value,3.50", 1),
        ("NULL. -1", 1),
        ("Missing values: 2", 0),
    ],
)
def test_a_marker_that_the_file_declares(read, line, gaps):
    assert read(f"{line}\n{CLEAN}").report.count("1 missing sample filled") == gaps
    assert read(f"{line}\n{CLEAN}", "--no-gap").holds([FLOW])


def test_a_fault_far_down_has_its_own_line_number(refuse):
    cells = np.random.default_rng(0).normal(size=10_000).round(3).tolist()
    cells[9000] = "?"
    refuse(one_column(cells), "line 9002,")


def test_an_overlong_line_is_refused_before_the_rest_is_read(run, monkeypatch):
    stream = io.BytesIO(CLEAN.encode() + b"1" * (10 << 20))
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(source := io.BufferedReader(stream)))
    assert "line 12 is longer than the limit of 1 MiB" in run("denoise -").err
    assert source.tell() <= 2 << 20


@pytest.mark.parametrize("name", ["out.csv", "out.tsv", "out.txt"])
def test_cells_keep_their_text_through_a_round_trip(read, name):
    notes = ['"a, b"', '"say ""x"""', '"two\nlines"', "=1+1", "", "é\tö", " pad ", "007", "x", "y"]
    lines = [f"{row}0,{note}" for row, note in zip(ROWS, notes, strict=True)]
    content = "\n".join(["time,flow,my note", *lines])
    written = read(content, output=name).output.read_bytes()
    again = read(written, "--column flow", "again", "again.csv").output.read_bytes().decode()
    rows = [row[:3] for row in csv.reader(io.StringIO(again))]
    assert rows == list(csv.reader(io.StringIO(content)))
