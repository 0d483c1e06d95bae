import datetime
import io
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cgsws._files import Column, FileError, Table, format_of, workbook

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


def written(table):
    stream = io.BytesIO()
    format_of("out.xlsx").write(stream, table)
    return openpyxl.load_workbook(stream).active


def test_a_sheet_is_laid_out_like_text(read):
    rows = [["Title"], [], ROWS[0], ["s", "mV"], *ROWS[1:4], [], *ROWS[4:]]
    recording = read(saved(cover=[["Report"]], data=rows), "in.xlsx")
    assert_array_equal(recording.samples, [FLOW])
    assert recording.table.notes[0] == "sheet 'data' of 2 (--sheet chooses another)"


def test_an_empty_cell_in_one_column_is_a_gap(read):
    rows = [["flow"], [1.5], [None], *([value] for value in FLOW)]
    assert_array_equal(read(saved(data=rows), "in.xlsx").samples, [[1.5, np.nan, *FLOW]])


def test_choosing_a_sheet(read):
    content = saved(first=ROWS, Second=ROWS[:-1])
    assert read(content, "in.xlsx", sheet="second").samples.shape == (1, 9)
    with pytest.raises(FileError, match="the sheets are first, Second"):
        read(content, "in.xlsx", sheet="third")


def test_an_uncalculated_formula_is_not_a_gap(read):
    with pytest.raises(FileError, match="cell B12 has a formula without a saved value"):
        read(saved(data=[*ROWS, [2.5, "=B2*2"]]), "in.xlsx")


def test_a_formula_without_a_value_is_found_where_no_calculation_is_asked_for(read):
    book = openpyxl.load_workbook(io.BytesIO(saved(data=[*ROWS, [2.5, "=B2*2"]])))
    book.calculation.fullCalcOnLoad = False
    book.save(stream := io.BytesIO())
    with pytest.raises(FileError, match="cell B12 has a formula"):
        read(stream.getvalue(), "in.xlsx")


def test_cells_keep_their_types(read):
    start = datetime.datetime(2024, 1, 1)
    rows = [[start + datetime.timedelta(i), value, "12", True] for i, value in enumerate(FLOW)]
    table = read(saved(data=[["when", "flow", "id", "ok"], *rows]), "in.xlsx").table
    assert [list(row) for row in written(table).values][1:] == rows


def test_text_stays_text_and_numbers_look_as_they_did():
    sheet = written(Table([Column("=name", ["=1+1", "#N/A", "007", "1.50"])]))
    cells = [(cell.value, cell.data_type) for cell in sheet["A"]]
    assert cells == [("=name", "s"), ("=1+1", "s"), ("#N/A", "s"), ("007", "s"), (1.5, "n")]
    assert sheet["A5"].number_format == "0.00"


@pytest.mark.parametrize(
    ("cells", "message"), [(np.zeros(2**20), "1,048,576 rows"), (["a\x07"], "control character")]
)
def test_what_a_sheet_cannot_hold(cells, message):
    with pytest.raises(FileError, match=message):
        format_of("out.xlsx").check(Table([Column("a", cells)]))


def test_a_workbook_that_unpacks_past_the_limit(read, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 2**20)
    stream = io.BytesIO(saved(data=ROWS))
    with zipfile.ZipFile(stream, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(2**21))
    with pytest.raises(FileError, match="unpacks to 2 MiB, past the limit of 1 MiB"):
        read(stream.getvalue(), "in.xlsx")


def test_a_sparse_sheet_past_the_limit(read):
    with pytest.raises(FileError, match="limit of 10,000,000 cells"):
        read(saved(data=[{"XFD": 1}, *ROWS * 100]), "in.xlsx")


def test_a_damaged_workbook(read):
    with pytest.raises(FileError, match="not a readable xlsx workbook"):
        read(saved(data=ROWS)[:500], "in.xlsx")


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


def test_the_zeros_of_uncalculated_formulas_are_not_data(read):
    content = with_formulas(lambda flow: 0)
    with pytest.raises(FileError, match="cell C2 has a formula without a saved value"):
        read(content, "in.xlsx")
    with pytest.warns(UserWarning, match="cell C2"):
        assert_array_equal(read(content, "in.xlsx", columns=["flow"]).samples, [FLOW])
    saved_values = with_formulas(lambda flow: max(flow, 0))
    assert_array_equal(read(saved_values, "in.xlsx").samples[1], np.maximum(FLOW, 0))


@pytest.mark.parametrize(
    ("days", "number_format", "second"),
    [
        (45292 + np.arange(10) / 864e6, "yyyy-mm-dd hh:mm:ss.000", "2024-01-01 00:00:00.000100"),
        (np.arange(10) / 864e6, "hh:mm:ss.000", "00:00:00.000100"),
        (np.arange(10) * 25 / 24, "[h]:mm:ss", "25:00:00"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_times_are_neither_rounded_nor_respelt(read, days, number_format, second):
    book = openpyxl.Workbook()
    for row in [ROWS[0], *zip(days.tolist(), FLOW, strict=True)]:
        book.active.append(row)
        book.active.cell(book.active.max_row, 1).number_format = number_format
    book.save(stream := io.BytesIO())
    table = read(stream.getvalue(), "in.xlsx").table
    assert table.columns[0].cells[1] == second
    format_of("out.xlsx").write(output := io.BytesIO(), table)
    again = read(output.getvalue(), "again.xlsx").table
    assert list(again.columns[0].sheet) == list(table.columns[0].sheet)


def test_too_many_cells_are_refused_before_any_is_parsed(read, monkeypatch):
    content = saved(data=ROWS)
    monkeypatch.setattr(workbook, "MAX_CELLS", 21)
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(FileError, match="limit of 21 cells"):
        read(content, "in.xlsx")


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
    table = read(content, "in.xlsx").table
    format_of("out.xlsx").write(output := io.BytesIO(), table)
    again = read(output.getvalue(), "again.xlsx").table
    assert table.columns[0].cells[1] == again.columns[0].cells[1] == second


def test_escapes_are_decoded_and_written_again(read):
    table = read(with_first_column(range(10), "0", "two\r\nlines"), "in.xlsx").table
    table.columns[1].name = "_x0041_"
    format_of("out.xlsx").write(output := io.BytesIO(), table)
    again = read(output.getvalue(), "again.xlsx").table
    assert [column.name for column in again.columns] == ["two\r\nlines", "_x0041_"]


@pytest.mark.parametrize("column", [Column("a", ["\ufffe"]), Column("a\uffff", np.zeros(1))])
def test_characters_that_xml_forbids(column):
    with pytest.raises(FileError, match="cannot hold"):
        format_of("out.xlsx").check(Table([column]))


def test_numbers_that_a_double_cannot_hold_stay_text():
    columns = [np.array([2**60 + 1]), ["1900000000.123456789"], [f"{0.1:.20f}"], np.array([np.inf])]
    sheet = written(Table([Column("a", cells) for cells in columns]))
    assert [cell.value for cell in sheet[2]] == [str(2**60 + 1), "1900000000.123456789", 0.1, "inf"]


@pytest.mark.parametrize(("cells", "kind"), [(["2D4", "2E4"], str), (["2.5", "2E4"], float | int)])
def test_a_column_of_labels_stays_text(cells, kind):
    stream = io.BytesIO()
    format_of("out.xlsx").write(stream, Table([Column("a", cells)]))
    assert isinstance(openpyxl.load_workbook(stream).active["A3"].value, kind)
