import datetime
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

openpyxl = pytest.importorskip("openpyxl")
pytest.importorskip("defusedxml")

FLOW = [1.25, -0.5, 1.234, 987, -2.75, 3.5, 0.25, 1.5, -1, 2]
ROWS = [["time", "flow"], *([i / 4, value] for i, value in enumerate(FLOW))]


def saved(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def written(read, content):
    """The sheet that the command writes. A workbook is known by its first bytes."""
    return openpyxl.load_workbook(read(content, "--column flow", output="out.xlsx").output).active


def beside_flow(name, cells):
    """As text, with the cells repeated to fill their column."""
    return f"flow,{name}\n" + "".join(f"{v},{cells[k % len(cells)]}\n" for k, v in enumerate(FLOW))


def twice(read, content):
    """The table as text: from the workbook, and from the one that is written of it."""
    copy = read(content, output="out.xlsx").output.read_bytes()
    return [pd.read_csv(read(own, output="out.csv").output, dtype=str) for own in (content, copy)]


def test_a_sheet_is_laid_out_like_text(read):
    rows = [["Title"], [], ROWS[0], ["s", "mV"], *ROWS[1:4], [], *ROWS[4:]]
    reading = read(saved(cover=[["Report"]], data=rows))
    assert reading.holds([FLOW]) and "sheet 'data' of 2 (--sheet chooses another)" in reading.report


def test_an_empty_cell_in_one_column_is_a_gap(read):
    rows = [["flow"], [1.5], [None], *([value] for value in FLOW)]
    assert read(saved(data=rows)).holds([[1.5, np.nan, *FLOW]])


def test_choosing_a_sheet(read, refuse):
    content = saved(first=ROWS, Second=ROWS[:-1])
    assert read(content, "--sheet second").holds([FLOW[:-1]])
    refuse(content, "the sheets are first, Second", "--sheet third")


def test_an_uncalculated_formula_is_not_a_gap(refuse):
    refuse(
        saved(data=[*ROWS, [2.5, "=B2*2"]]),
        "cell B12 has a formula without a saved value",
        name="in.xlsx",
    )


def test_a_formula_without_a_value_is_found_where_no_calculation_is_asked_for(refuse):
    book = openpyxl.load_workbook(io.BytesIO(saved(data=[*ROWS, [2.5, "=B2*2"]])))
    book.calculation.fullCalcOnLoad = False
    book.save(stream := io.BytesIO())
    refuse(stream.getvalue(), "cell B12 has a formula", name="in.xlsx")


def test_cells_keep_their_types(read):
    start = datetime.datetime(2024, 1, 1)
    rows = [[start + datetime.timedelta(i), value, "12", True] for i, value in enumerate(FLOW)]
    sheet = written(read, saved(data=[["when", "flow", "id", "ok"], *rows]))
    assert [list(row[:4]) for row in sheet.values][1:] == rows


def test_text_stays_text_and_numbers_look_as_they_did(read):
    sheet = written(read, beside_flow("=name", ["=1+1", "#N/A", "007", "1.50"]))
    cells = [(cell.value, cell.data_type) for cell in sheet["B"][:5]]
    assert cells == [("=name", "s"), ("=1+1", "s"), ("#N/A", "s"), ("007", "s"), (1.5, "n")]
    assert sheet["B5"].number_format == "0.00"


def test_more_rows_than_a_sheet_can_hold(refuse):
    np.save(stream := io.BytesIO(), np.zeros(2**20, np.int8))
    refuse(stream.getvalue(), "1,048,576 rows", output="out.xlsx")


@pytest.mark.parametrize(("name", "cell"), [("a", "a\x07"), ("a", "\ufffe"), ("a\uffff", "a")])
def test_characters_that_xml_forbids(refuse, name, cell):
    refuse(
        beside_flow(name, [cell, *"bcdefghij"]), "cannot hold.*control character", output="out.xlsx"
    )


def with_part(name, content):
    stream = io.BytesIO(saved(data=ROWS))
    with zipfile.ZipFile(stream, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(name, content)
    return stream.getvalue()


def test_a_workbook_that_unpacks_past_the_limit(refuse):
    content = with_part("padding", bytes(257 << 20))
    refuse(content, "unpacks to 257 MiB, past the limit of 256 MiB", name="in.xlsx")


def test_a_sparse_sheet_past_the_limit(refuse):
    refuse(saved(data=[{"XFD": 1}, *ROWS * 100]), "limit of 10,000,000 cells", name="in.xlsx")


def test_a_damaged_workbook(refuse):
    refuse(saved(data=ROWS)[:500], "not a readable xlsx workbook", name="in.xlsx")


def with_formulas(value):
    xlsxwriter = pytest.importorskip("xlsxwriter")
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["time", "flow", "double"])
        for i, row in enumerate(ROWS[1:], 1):
            sheet.write_row(i, 0, row)
            sheet.write_formula(i, 2, f"=B{i + 1}*2", None, value(row[1]))
    return stream.getvalue()


def test_the_zeros_of_uncalculated_formulas_are_not_data(read, refuse):
    content = with_formulas(lambda flow: 0)
    refuse(content, "cell C2 has a formula without a saved value", name="in.xlsx")
    assert read(content, "--column flow", warning="cell C2").holds([FLOW])
    assert read(with_formulas(lambda flow: max(flow, 0))).holds([FLOW, np.maximum(FLOW, 0)])


@pytest.mark.parametrize(
    ("days", "number_format", "second"),
    [
        (45292 + np.arange(10) / 864e6, "yyyy-mm-dd hh:mm:ss.000", "2024-01-01 00:00:00.000100"),
        (np.arange(10) / 864e6, "hh:mm:ss.000", "00:00:00.000100"),
        (np.arange(10) * 25 / 24, "[h]:mm:ss", "25:00:00"),
    ],
)
def test_times_are_neither_rounded_nor_respelt(read, days, number_format, second):
    book = openpyxl.Workbook()
    for row in [ROWS[0], *zip(days.tolist(), FLOW, strict=True)]:
        book.active.append(row)
        book.active.cell(book.active.max_row, 1).number_format = number_format
    book.save(stream := io.BytesIO())
    first, again = twice(read, stream.getvalue())
    assert first.time[1] == second and first.time.equals(again.time)
    assert openpyxl.load_workbook("out.xlsx").active["A3"].number_format == number_format


def test_too_many_cells_are_refused_before_any_is_parsed(refuse, monkeypatch):
    content = with_part("xl/worksheets/sheet2.xml", b"</c>" * 10_000_001)
    monkeypatch.delattr(openpyxl, "load_workbook")
    refuse(content, "limit of 10,000,000 cells", name="in.xlsx")


def with_first_column(cells, number_format, name="when", **options):
    xlsxwriter = pytest.importorskip("xlsxwriter")
    with xlsxwriter.Workbook(stream := io.BytesIO(), options) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, [name, *cells], book.add_format({"num_format": number_format}))
        sheet.write_column(0, 1, ["flow", *FLOW])
    return stream.getvalue()


@pytest.mark.parametrize(
    ("start", "step", "number_format", "options", "second"),
    [
        (44000, 1, 28, {}, "2020-06-19"),
        (44000, 1, 58, {}, "2020-06-19"),
        (0.25, 1 / 24, 32, {}, "07:00:00"),
        (44000, 1 / 24, "h:mm", {}, "2020-06-18 01:00:00"),
        (44000, 1 / 24, "h:mm", {"date_1904": True}, "2024-06-19 01:00:00"),
        (1, 1 / 24, "h:mm", {}, "25:00:00"),
        (4000, 1 / 8, "[h]:mm", {}, "96003:00:00"),
    ],
)
def test_local_formats_and_moments_shown_as_times(
    read, start, step, number_format, options, second
):
    content = with_first_column(start + step * np.arange(10), number_format, **options)
    assert [table.when[1] for table in twice(read, content)] == [second] * 2


def test_escapes_are_decoded_and_written_again(read):
    content = with_first_column(range(10), "0", "two\r\nlines")
    assert [table.columns[0] for table in twice(read, content)] == ["two\r\nlines"] * 2
    assert twice(read, beside_flow("_x0041_", "ab"))[1].columns[1] == "_x0041_"


def test_numbers_that_a_double_cannot_hold_stay_text(read):
    cells = ["1900000000.123456789", f"{0.1:.20f}"]
    assert [c.value for c in written(read, beside_flow("a", cells))["B"][1:3]] == [cells[0], 0.1]
    pytest.importorskip("pyarrow")
    stored = pd.DataFrame({"flow": FLOW, "a": 2**60 + 1, "b": np.inf}).to_parquet()
    assert [cell.value for cell in written(read, stored)[2][1:3]] == [str(2**60 + 1), "inf"]


@pytest.mark.parametrize(("cells", "kind"), [(["2D4", "2E4"], str), (["2.5", "2E4"], float | int)])
def test_a_column_of_labels_stays_text(read, cells, kind):
    assert isinstance(written(read, beside_flow("a", cells))["B3"].value, kind)
