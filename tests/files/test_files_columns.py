"""Which columns are signals, and whether the time column is even."""

import re

import numpy as np
import pandas as pd
import pytest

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
    reading = read(csv(columns))
    assert reading.names == signals
    assert " ".join(re.findall(r"[:,] ([^:,]+) \(time\)", reading.report)) == (time or "")


def test_columns_are_chosen_by_name_or_number(read, refuse):
    content = csv({"time": COUNT, " Flow ": NOISE, "b": NOISE, "bad": ["?", *NOISE[1:]]})
    assert read(content, "--column 3 --column 'fLOW  ' --column flow").names == ["b", "Flow"]
    refuse(content, "'x'; the columns are time, Flow, b, bad", "--column x")


@pytest.mark.parametrize(
    ("wanted", "message"),
    [("aa", "columns 1, 2 are all named"), ("site", "line 2 has 'north'"), ("none", "is empty")],
)
def test_columns_that_cannot_be_chosen(refuse, wanted, message):
    content = csv({"Aa": NOISE, "aA": NOISE, "site": ["north"] * N, "none": [""] * N})
    refuse(content, message, f"--column {wanted}")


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
    assert read(csv({"when": spelled(pattern), "y": NOISE}), "--derivative 1").step == 3600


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
    assert "--no-uneven" not in read(csv({"time": times, "y": NOISE})).report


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
    reading = read(content, "--derivative 1")
    assert cause in reading.report and reading.holds([NOISE], time=times, derivative=1)
    assert read(content, "--derivative 1 --rate 5").holds([NOISE], rate=5, derivative=1)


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
    reading = read(csv(columns | {"y": NOISE}))
    assert "not sorted" not in reading.report and reading.holds([NOISE])
    assert "time" in columns or "--no-uneven" not in reading.report


def test_a_missing_time_among_shuffled_ones_is_refused(refuse):
    refuse(
        csv({"time": ["", *np.argsort(NOISE)[1:]], "y": NOISE}), r"line 2 has no time.*--no-uneven"
    )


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
    reading = read(csv(columns | {"y": NOISE[rows]}), "--derivative 1")
    assert reading.names == ["y"] and reading.holds([NOISE[rows]], time=HOURS[rows], derivative=1)


def test_rain_in_mm_is_no_minute(read):
    columns = {"year": spelled("%Y"), "month": spelled("%m"), "day": COUNT % 31 + 1}
    assert read(csv(columns | {"mm": (9 * NOISE**2).round() % 50})).names == ["mm"]


@pytest.mark.parametrize("pattern", ["%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y"])
@pytest.mark.parametrize("day", [0, 4])
def test_the_same_day_of_each_month(read, pattern, day):
    months = (np.datetime64("2011-03") + COUNT).astype("M8[D]") + day
    cells = [each.strftime(pattern) for each in months.tolist()]
    step = read(csv({"date": cells, "y": NOISE}), "--derivative 1").step
    assert step == pytest.approx(np.diff(months).astype(float).mean() * 86_400, rel=1e-5)


def test_a_flag_is_a_signal_when_chosen(read):
    content = csv({"t": COUNT, "rare": 1 * (NOISE > 1), "y": NOISE})
    assert read(content, "--column rare").names == ["rare"]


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
    reading = read(content := marked(marker, values))
    assert reading.holds([np.where(COUNT % 13 == 2, np.nan, values)])
    assert f"{float(marker):g} in y" in reading.report
    assert "missing" not in read(content, "--no-gap").report


def test_a_value_that_may_be_a_marker_is_not_guessed(read, refuse):
    refuse(content := marked("85", 20 + NOISE), r"--gap 85.0 .* --no-gap")
    assert "3 missing samples" in read(content, "--gap 85").report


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
    assert read(csv({"t": COUNT, "y": values})).holds([values])


def test_a_series_wrapped_over_lines_is_refused(read, refuse):
    series = (20 * np.sin(np.arange(8 * N) / 20) + np.resize(NOISE[:37], 8 * N)).round(2)
    refuse(
        "\n".join(" ".join(map(str, row)) for row in series.reshape(N, 8)),
        r"one series along the rows.*--axis 0",
    )
    read("\n".join(" ".join(map(str, row)) for row in series.reshape(8, N).T))


def test_a_start_and_a_step_in_the_header_make_the_time(read):
    content = "n,y,t0,dt\n,V,-2,0.5\n" + "".join(f"{i + 4},{NOISE[i]}\n" for i in COUNT)
    table = pd.read_csv(read(content, output="out.csv").output)
    assert table.time.tolist() == (COUNT / 2).tolist() and (table.t0[0], table.dt[0]) == (-2, 0.5)


def test_unreadable_times_are_admitted(read):
    assert read(csv({"time": spelled("%A %Hh"), "y": NOISE}), warning="cannot be read").holds(
        [NOISE]
    )


def test_new_names_are_unique_and_never_formulas(read):
    columns = dict.fromkeys(["a", "=b", "+b", "-b", "@b"], NOISE)
    taken = dict.fromkeys(["a_denoised", "a_denoised_2"], ["text"] * N)
    table = pd.read_csv(read(csv(columns | taken), output="out.csv").output)
    assert list(table)[7:] == ["a_denoised_3", *(f"_{c}b_denoised" for c in "=+-@")]


def test_an_overflowed_cell_in_a_lone_column_is_no_comment(refuse):
    refuse(csv({"v": [*NOISE[:20], "#####", *NOISE[20:]]}), "line 22")


def test_rows_between_stray_quotes_are_not_lost(refuse):
    notes = ["ok"] * N
    notes[10], notes[15] = '"a', 'b"'
    refuse(csv({"note": notes, "v": NOISE}), "line 12")


RISING = (2 * COUNT + 3 * np.sin(COUNT / 9) + NOISE / 9).round(2)


@pytest.mark.parametrize("name", ["x", "knee_x", "distance", "sample 1", "speed m/s", "frequency"])
def test_a_measurement_that_rises_beside_the_time_is_a_signal(read, name):
    for columns in ({"time": COUNT, name: RISING}, {name: RISING, "time": COUNT}):
        assert read(csv(columns | {"y": NOISE})).names == [name, "y"]


def test_an_uneven_axis_beside_a_count_of_the_rows(read):
    content = csv({"n": COUNT, "wavelength": RISING, "x": RISING, "y": NOISE})
    assert read(content, "--uneven").names == ["x", "y"]


def test_a_first_column_that_rises_is_the_axis(read):
    reading = read(csv({"depth": RISING, "y": NOISE}), "--derivative 1")
    assert reading.holds([NOISE], time=RISING, derivative=1)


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
    reading = read(csv(columns), "--column c60 --derivative 1")
    assert reading.holds([NOISE + 60], rate=2, derivative=1)
