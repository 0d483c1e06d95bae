"""Which columns are signals, and whether the time column is even."""

import numpy as np
import pytest

from cgsws._files import FileError, FileWarning, new_name

pytestmark = pytest.mark.filterwarnings("error")

N = 40
NOISE = np.random.default_rng(0).normal(size=N).round(4)
COUNT = np.arange(N)
HOURS = np.datetime64("2024-01-01T00:00:00") + COUNT * np.timedelta64(1, "h")


def csv(columns):
    rows = zip(*columns.values(), strict=True)
    return "\n".join(",".join(map(str, row)) for row in [columns, *rows])


def spelled(pattern):
    return [moment.strftime(pattern) for moment in HOURS.tolist()]


@pytest.mark.parametrize(
    ("columns", "signals", "time"),
    [
        ({"x": NOISE, "y": NOISE, "T": NOISE}, ["x", "y", "T"], None),
        ({"x": COUNT, "y": NOISE}, ["y"], "x"),
        ({"Vg": COUNT, "Id": NOISE}, ["Id"], "Vg"),
        (
            {"Year": 2000 + COUNT // 12, "Month": COUNT % 12 + 1, "co2": NOISE},
            ["co2"],
            "Year Month",
        ),
        ({"wavenumber": 4000 - 2 * COUNT, "y": NOISE}, ["y"], "wavenumber"),
        ({"a": 90 - COUNT / 2, "y": NOISE}, ["y"], "a"),
        ({"a": (COUNT / 37).round(1), "y": NOISE}, ["y"], "a"),
        ({"a": 1999 + COUNT // 12, "b": COUNT % 12 + 1, "y": NOISE}, ["y"], "a b"),
        (
            {"a": 7 + COUNT // 20, "b": COUNT % 20 // 2, "c": COUNT % 2 * 30 + 5, "y": NOISE},
            ["y"],
            None,
        ),
        ({"m": 12 - 11 * (COUNT > 9), "d": (COUNT + 21) % 31 + 1, "y": NOISE}, ["y"], None),
        ({"sweep": abs(COUNT - 25) / 100, "y": NOISE}, ["y"], None),
        ({"day": spelled("%Y-%m-%d %H:%M"), "slow": 20 + COUNT // 9}, ["slow"], "day"),
        (
            {
                "on": [f"{np.datetime64('2020-01-20') + k}".replace("-", "") for k in COUNT],
                "y": NOISE,
            },
            ["y"],
            "on",
        ),
        ({"a": (COUNT + 3) % 16, "y": NOISE}, ["y"], None),
        ({"t": COUNT, "y": NOISE, "a": (COUNT + 90) % 111}, ["y"], "t"),
        ({"t": COUNT, "on": 5 * (NOISE > 0), "site": [12] * N, "y": NOISE}, ["y"], "t"),
        ({"t": COUNT, "y": NOISE, "y_flag": [2, 3, 5, "2;3"] * 10}, ["y"], "t"),
        ({"t": COUNT, "on": 1 * (NOISE > 0)}, ["on"], "t"),
        ({"t": COUNT, "coarse": 511 + (NOISE > 0), "y": NOISE}, ["coarse", "y"], "t"),
        ({"t": COUNT, "ramp": COUNT + NOISE / 10, "y": NOISE}, ["ramp", "y"], "t"),
        ({"decay": 99 * 0.9**COUNT + NOISE, "y": NOISE}, ["decay", "y"], None),
        ({"": COUNT, "y": NOISE, "Time [ms]": COUNT * 4}, ["y"], "Time [ms]"),
        ({"": np.argsort(NOISE), "y": NOISE}, ["y"], None),
        ({"y": NOISE, "tick": COUNT}, ["y"], "tick"),
        ({"subject_id": [7] * N, "site": ["a"] * N, "y": NOISE}, ["y"], None),
        ({"t": COUNT, "reaction_time": NOISE}, ["reaction_time"], "t"),
        ({"t": COUNT, "total": np.cumsum(NOISE**2)}, ["total"], "t"),
        ({"total": np.cumsum(NOISE**2)}, ["total"], None),
        ({"date": spelled("%Y-%m-%d"), "at": spelled("%H:%M"), "y": NOISE}, ["y"], "date at"),
    ],
)
def test_roles(read, columns, signals, time):
    recording = read(csv(columns))
    assert [column.name for column in recording.signals] == signals
    assert (recording.time_column and recording.time_column.name) == time


def test_columns_are_chosen_by_name_or_number(read):
    content = csv({"time": COUNT, " Flow ": NOISE, "b": NOISE, "bad": ["?", *NOISE[1:]]})
    recording = read(content, columns=["3", "fLOW  ", "flow"])
    assert [column.title for column in recording.signals] == ["b", "Flow"]
    with pytest.raises(FileError, match="'x'; the columns are time, Flow, b, bad"):
        read(content, columns=["x"])


@pytest.mark.parametrize(
    ("wanted", "message"),
    [("aa", "columns 1, 2 are all named"), ("site", "line 2 has 'north'"), ("none", "is empty")],
)
def test_columns_that_cannot_be_chosen(read, wanted, message):
    content = csv({"Aa": NOISE, "aA": NOISE, "site": ["north"] * N, "none": [""] * N})
    with pytest.raises(FileError, match=message):
        read(content, columns=[wanted])


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%d.%m.%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%d/%m/%y %H:%M:%S.%f",
        "%y.%m.%d %H:%M",
        "%d-%b-%y %H:%M",
        "%B %d %Y %H:%M",
        "%d %b %Y %H:%M +00:00",
    ],
)
def test_dates_become_the_axis(read, pattern):
    assert (read(csv({"when": spelled(pattern), "y": NOISE})).times == HOURS).all()


@pytest.mark.parametrize(
    "times",
    [
        (COUNT / 360).round(4),
        (1.7e9 + COUNT / 360).round(3),
        (COUNT / 512).round(3),
        (COUNT / 3.3).round(),
        [f"{9.9 + k / 210:.4g}" for k in COUNT],
        [*COUNT[:20], "", *COUNT[21:-1], ""],
        np.busday_offset("2024-01-01", COUNT),
        (1000 + COUNT / 7).astype(np.float32),
        (np.datetime64("2020-01") + COUNT).astype("datetime64[D]"),
    ],
)
def test_rounding_and_months_are_even(read, times):
    assert read(csv({"time": times, "y": NOISE})).placing[0] is None


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (COUNT + (COUNT >= 20), "unevenly spaced"),
        (((COUNT + (COUNT >= 20)) / 360).round(4), "unevenly spaced"),
        (HOURS + (COUNT >= 20) * np.timedelta64(600, "s"), "unevenly spaced"),
        (COUNT - (COUNT >= 20), "unevenly spaced"),
        (np.where(COUNT == 20, 3, COUNT), "not sorted"),
        (np.roll(COUNT, 15), "not sorted"),
        (np.argsort(NOISE), "not sorted"),
    ],
)
def test_irregular_times_place_the_samples(read, times, cause):
    content = csv({"time": times, "y": NOISE})
    own, remark = read(content).placing
    assert (own == times).all() and cause in remark
    assert read(content, uneven=False).placing[0] is read(content, rate=5).placing[0] is None


@pytest.mark.parametrize(
    "columns",
    [
        {"time": COUNT % 25},
        {"time": abs(COUNT - 25.3).round(1)},
        {"time": COUNT // 4 + 50 * (COUNT >= 20)},
        {"": np.cumsum(1 + (NOISE > 0))},
        {"id": np.cumsum(1 + (NOISE > 0))},
    ],
    ids=["second run", "sweep", "coarse", "row labels", "keys"],
)
def test_rows_keep_their_order_where_the_times_cannot_give_it(read, columns):
    own = read(csv(columns | {"y": NOISE})).placing[0]
    assert own is None or ("time" in columns and runs_strictly(own))


def runs_strictly(times):
    return abs(np.sign(np.diff(times)).sum()) == N - 1


def test_a_missing_time_among_shuffled_ones_is_refused(read):
    with pytest.raises(FileError, match=r"line 2 has no time.*--no-uneven"):
        read(csv({"time": ["", *np.argsort(NOISE)[1:]], "y": NOISE}))


@pytest.mark.parametrize(
    "parts",
    [
        {"Day": "%d", "Month": "%b", "Year": "%Y", "Hour": "%H"},
        {"#yy": "%y", "MM": "%m", "DD": "%d", "hh": "%H", "mm": "%M"},
        {"year": "%Y", "doy": "%j", "hr": "%H"},
        {"Jahr": "%Y", "Monat": "%m", "Tag": "%d", "Stunde": "%H"},
        {"Date": "%d.%m.%Y", "Time": "%H:%M"},
        {"date": "%Y-%m-%d", "hour": "%H"},
    ],
)
@pytest.mark.parametrize("rows", [slice(None, None, -1), np.r_[:9, 30:N]], ids=["falling", "pause"])
def test_a_date_that_is_spread_over_columns(read, parts, rows):
    columns = {name: np.array(spelled(way))[rows] for name, way in parts.items()}
    recording = read(csv(columns | {"y": NOISE[rows]}))
    assert recording.names == ["y"] and (recording.times == HOURS[rows]).all()


def test_rain_in_mm_is_no_minute(read):
    columns = {"year": spelled("%Y"), "month": spelled("%m"), "day": COUNT % 31 + 1}
    assert read(csv(columns | {"mm": (9 * NOISE**2).round() % 50})).names == ["mm"]


@pytest.mark.parametrize("pattern", ["%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y"])
@pytest.mark.parametrize("day", [0, 4])
def test_the_same_day_of_each_month(read, pattern, day):
    months = (np.datetime64("2011-03") + COUNT).astype("M8[D]") + day
    cells = [each.strftime(pattern) for each in months.tolist()]
    assert (read(csv({"date": cells, "y": NOISE})).times == months).all()


def test_flags_are_signals_when_chosen_or_counted(read):
    content = csv({"t": COUNT, "rare": 1 * (NOISE > 1), "y": NOISE})
    assert [each.name for each in read(content, columns=["rare"]).signals] == ["rare"]
    assert [each.name for each in read(content, counts=True).signals] == ["rare", "y"]


def marked(marker, values):
    return csv({"t": COUNT, "y": [marker if i % 13 == 2 else v for i, v in enumerate(values)]})


@pytest.mark.parametrize(
    ("marker", "values"),
    [
        ("-9.99", NOISE),
        ("-999.0", 20 + NOISE),
        ("9.9E37", NOISE),
        ("32767", NOISE),
        ("-1", (1.5 + NOISE**2).round(1)),
        ("-127", 20 + NOISE),
    ],
)
def test_a_marker_is_a_gap(read, marker, values):
    recording = read(content := marked(marker, values))
    assert np.flatnonzero(np.isnan(recording.samples)).tolist() == [2, 15, 28]
    assert f"{float(marker):g} in y" in recording.table.notes[-1]
    assert not np.isnan(read(content, no_gap=True).samples).any()


def test_a_value_that_may_be_a_marker_is_not_guessed(read):
    with pytest.raises(FileError, match=r"--gap 85.0 .* --no-gap"):
        read(content := marked("85", 20 + NOISE))
    assert np.isnan(read(content, gaps=["85"]).samples).sum() == 3


@pytest.mark.parametrize(
    "values",
    [
        NOISE.clip(-1, 1),
        (20 * NOISE).clip(-9.99),
        (NOISE + 99).round(),
        (NOISE**2).round(),
        (2 * NOISE).round().clip(-1),
        np.where(COUNT % 13 == 2, 0, 400 + NOISE),
        np.where(COUNT // 10 == 2, 100, NOISE),
    ],
)
def test_clipped_and_coarse_signals_have_no_marker(read, values):
    assert not np.isnan(read(csv({"t": COUNT, "y": values})).samples).any()


def test_a_series_wrapped_over_lines_is_refused(read):
    series = (20 * np.sin(np.arange(8 * N) / 20) + np.resize(NOISE[:37], 8 * N)).round(2)
    with pytest.raises(FileError, match=r"one series along the rows.*--axis 0"):
        read("\n".join(" ".join(map(str, row)) for row in series.reshape(N, 8)))
    read("\n".join(" ".join(map(str, row)) for row in series.reshape(8, N).T))


def test_a_start_and_a_step_in_the_header_make_the_time(read):
    recording = read("n,y,t0,dt\n,V,-2,0.5\n" + "".join(f"{i + 4},{NOISE[i]}\n" for i in COUNT))
    assert recording.times.tolist() == (COUNT / 2).tolist()
    assert [each.cells[0] for each in recording.table.columns[-2:]] == ["-2", "0.5"]


def test_unreadable_times_are_admitted(read):
    with pytest.warns(FileWarning, match="cannot be read"):
        read(csv({"time": spelled("%A %Hh"), "y": NOISE}))


def test_new_names_are_unique_and_never_formulas():
    assert new_name("a", "lower", {"a_lower", "a_lower_2"}) == "a_lower_3"
    assert [new_name(f"{c}1", "x", set()) for c in "=+-@"] == ["_=1_x", "_+1_x", "_-1_x", "_@1_x"]


def test_an_overflowed_cell_in_a_lone_column_is_no_comment(read):
    with pytest.raises(FileError, match="line 22"):
        read(csv({"v": [*NOISE[:20], "#####", *NOISE[20:]]}))


def test_rows_between_stray_quotes_are_not_lost(read):
    notes = ["ok"] * N
    notes[10], notes[15] = '"a', 'b"'
    with pytest.raises(FileError, match="line 12"):
        read(csv({"note": notes, "v": NOISE}))


RISING = (2 * COUNT + 3 * np.sin(COUNT / 9) + NOISE / 9).round(2)


@pytest.mark.parametrize("name", ["x", "knee_x", "distance", "sample 1", "speed m/s", "frequency"])
def test_a_measurement_that_rises_beside_the_time_is_a_signal(read, name):
    for columns in ({"time": COUNT, name: RISING}, {name: RISING, "time": COUNT}):
        assert [each.name for each in read(csv(columns | {"y": NOISE})).signals] == [name, "y"]


def test_an_uneven_axis_beside_a_count_of_the_rows(read):
    content = csv({"n": COUNT, "wavelength": RISING, "x": RISING, "y": NOISE})
    assert [each.name for each in read(content, uneven=True).signals] == ["x", "y"]


def test_a_first_column_that_rises_is_the_axis(read):
    assert (read(csv({"depth": RISING, "y": NOISE})).placing[0] == RISING).all()


@pytest.mark.parametrize(
    ("top", "names"),
    [
        ("     Wet  Dry\ntime Bulb Bulb\n", ["Wet Bulb", "Dry Bulb"]),
        ("Local Wet Dry\ntime Bulb Bulb\n", ["Wet Bulb", "Dry Bulb"]),
        ("time Bulb Bulb\n", ["Bulb (column 2)", "Bulb (column 3)"]),
    ],
)
def test_names_that_repeat_are_told_apart(read, top, names):
    assert read(top + "".join(f"{k} {v} {-v}\n" for k, v in enumerate(NOISE))).names == names


def test_one_column_of_a_wide_table_still_has_its_time(read):
    columns = {f"c{i}": NOISE + i for i in range(80)} | {"time": COUNT / 2}
    recording = read(csv(columns), columns=["c60"])
    assert (recording.rate, recording.samples[0, 0]) == (2, NOISE[0] + 60)
