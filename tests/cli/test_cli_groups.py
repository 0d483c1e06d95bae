"""Long tables: `--by` in the command, and the groups of pandas and polars."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cgsws

pytestmark = pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning")

N = 96
STEPS = np.tile(np.arange(N), 3)
NOISE = np.random.default_rng(1).standard_normal(3 * N)
STACKED = pd.DataFrame(
    {
        "probe": np.repeat(["west", "east", "deep"], N),
        "time": STEPS / 4,
        "level": (np.repeat([0, 20, -7], N) + 4 * np.sin(STEPS / 9) + 0.4 * NOISE).round(3),
    }
)
WOVEN = STACKED.sort_values("time", kind="stable", ignore_index=True)


def by_hand(table, denoise=lambda part: cgsws.denoise(part.level.to_numpy()), by=("probe",)):
    expected = np.empty(len(table))
    for _, part in table.groupby(list(by)):
        expected[part.index] = denoise(part)
    return expected


@pytest.fixture
def through(run):
    def denoise(table, flags):
        table.to_csv("in.csv", index=False)
        result = run(f"denoise in.csv {flags}")
        assert result.status == 0, result.err
        return pl.read_csv(
            io.StringIO(result.out), infer_schema_length=None
        ).to_pandas(), result.err

    return denoise


@pytest.mark.parametrize("table", [STACKED, WOVEN], ids=["stacked", "woven"])
def test_each_group_is_a_series_and_the_rows_keep_their_order(through, table):
    output, report = through(table, "--by probe")
    pd.testing.assert_frame_equal(output.iloc[:, :-1], table)
    assert_array_equal(output.level_denoised, by_hand(table))
    assert "warning" not in report and "probe (group), time (time)" in report
    assert report.index("level (probe west)") < report.index("level (probe east)")


@pytest.mark.parametrize("table", [STACKED, WOVEN], ids=["stacked", "woven"])
def test_pandas_and_polars_do_the_same(table):
    assert_array_equal(table.groupby("probe")["level"].transform(cgsws.denoise), by_hand(table))
    frames = table.groupby("probe")[["level"]].transform(cgsws.denoise)
    assert_array_equal(frames.level, by_hand(table))
    level = pl.col("level").map_batches(cgsws.denoise, return_dtype=pl.Float64)
    assert_array_equal(pl.from_pandas(table).select(level.over("probe"))["level"], by_hand(table))


def test_an_axis_without_a_telling_name_is_found_within_the_groups(through):
    table = STACKED.rename(columns={"time": "shift"})
    assert_array_equal(through(table, "")[0].iloc[:, 3:].T, [by_hand(STACKED)])


def test_two_columns_of_labels_with_a_band_and_a_picture(through):
    pytest.importorskip("matplotlib")
    table = pd.concat([WOVEN.assign(run=7), WOVEN.assign(run=31, level=-WOVEN.level)])
    table = table.reset_index(drop=True)
    output, _ = through(table, "--by run --by probe --interval 0.9 --plot out.svg")
    upper = by_hand(
        table, lambda p: cgsws.fit(p.level.to_numpy()).interval(0.9)[1], ["run", "probe"]
    )
    assert_allclose(output.level_upper, upper)
    assert "level (run 31, probe deep)" in Path("out.svg").read_text("utf-8")


def test_each_group_has_its_own_times_and_error_bars(through):
    table = WOVEN.assign(bar=(0.3 + abs(NOISE) / 9).round(2)).sample(230, random_state=0)
    table = table.reset_index(drop=True)
    output, _ = through(table, "--by probe --uneven --sigma-column bar")
    expected = by_hand(table, lambda p: cgsws.denoise(p.level, time=p.time, sigma=p.bar))
    assert_allclose(output.level_denoised, expected)


def test_quiet_rows_serve_their_own_group_or_all(through):
    quiet = STACKED.level[:N].to_numpy()
    shared = by_hand(STACKED, lambda p: cgsws.denoise(p.level.to_numpy(), noise_sample=quiet))
    assert_allclose(through(STACKED, f"--by probe --noise-rows :{N}")[0].level_denoised, shared)
    own = by_hand(WOVEN, lambda p: cgsws.denoise(p.level.values, noise_sample=p.level.values[:70]))
    assert_allclose(through(WOVEN, "--by probe --noise-rows :210")[0].level_denoised, own)


def test_a_short_group_is_left_as_it_is_and_named(through):
    table = STACKED[: 2 * N + 5]
    output, report = through(table, "--by probe --interval 0.95")
    assert_array_equal(output.level_denoised[-5:], table.level[-5:])
    assert output.level_lower.isna().sum() == 5
    assert "warning: level (probe deep): fewer than 8 samples, so left as it is" in report
    assert through(table, "--by probe --derivative 1")[0].level_d1.isna().sum() == 5


def test_labels_that_look_the_same_are_the_same(through):
    table = STACKED.replace("east", "caf\u00e9")
    table.loc[[N + 3, N + 9], "probe"] = ["cafe\u0301", " caf\u00e9 "]
    assert_array_equal(through(table, "--by probe")[0].level_denoised, by_hand(STACKED))


def test_a_signal_that_one_group_lacks(through):
    table = STACKED.assign(flow=STACKED.level.where(STACKED.probe != "east"))
    output, report = through(table, "--by probe")
    assert output.flow_denoised.isna().sum() == N and output.level_denoised.notna().all()
    assert report.count("warning") == 1 and "flow (probe east): fewer" in report


@pytest.mark.parametrize("flags", ["", "--column level"])
@pytest.mark.parametrize("table", [STACKED, WOVEN], ids=["stacked", "woven"])
@pytest.mark.parametrize("labels", [{}, {"west": 104, "east": 17, "deep": 350}])
def test_a_long_table_is_taken_by_its_groups(through, table, flags, labels):
    table = table.assign(probe=table.probe.map(lambda name: labels.get(name, name)), site="pier")
    output, report = through(table, flags)
    assert_array_equal(output.level_denoised, by_hand(table))
    assert "grouped by probe (--no-by" in report


def test_a_long_table_can_be_taken_whole(through):
    output, _ = through(WOVEN, "--no-by")
    assert_array_equal(output.level_denoised, cgsws.denoise(WOVEN.level.to_numpy()))


def test_every_column_that_is_needed_is_found(through):
    table = pd.concat([WOVEN.assign(run="a"), WOVEN.assign(run="b")])
    assert "6 groups; grouped by probe, run" in through(table, "--effort fast")[1]
    assert "6 groups; grouped by run" in through(table, "--effort fast --by probe")[1]


@pytest.mark.parametrize("cycle", [3, 16])
def test_a_counter_and_remarks_beside_rounded_times_are_no_labels(through, cycle):
    rows = np.arange(3 * N)
    table = pd.DataFrame(
        {"time": rows // 3, "n": rows % cycle, "level": np.sin(rows / 9) + NOISE / 9}
    )
    assert "group" not in through(table.assign(note=[f"r{i}" for i in rows]), "")[1]


def test_labels_that_part_a_day_are_no_groups_but_probes_that_read_alike_are(through):
    rows = np.arange(3 * N)
    table = pd.DataFrame({"time": rows // 3, "label": ["early", "late", "night"] * N})
    assert "group" not in through(table.assign(y=np.sin(rows / 9) + NOISE / 30), "")[1]
    assert "3 groups" in through(table.assign(y=np.sin(rows // 3 / 3) + NOISE / 30), "")[1]


def test_a_model_learns_from_groups_that_have_lost_rows(run):
    WOVEN.drop([30, 31, 34]).to_csv("in.csv", index=False)
    assert run("learn in.csv -o model.npz").status == 0
    rows = WOVEN.level.mask(WOVEN.index.isin([30, 31, 34])).to_numpy().reshape(N, 3).T
    expected = cgsws.Denoiser().fit(rows).transform(NOISE)
    assert_allclose(cgsws.Denoiser.load("model.npz").transform(NOISE), expected)


def test_a_model_learns_from_groups_and_serves_them(run, through):
    WOVEN.to_csv("in.csv", index=False)
    assert run("learn in.csv --by probe -o model.npz").status == 0
    model = cgsws.Denoiser().fit(STACKED.level.to_numpy().reshape(3, N))
    expected = by_hand(WOVEN, lambda part: model.transform(part.level.to_numpy()))
    assert_allclose(through(WOVEN, "--by probe --model model.npz")[0].level_denoised, expected)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--by station", "no column is named 'station'"),
        ("--by probe --column probe", "names the groups"),
        ("--by probe --by time", "no group has the 8 samples"),
        ("--by probe --axis 1", "--axis 1"),
        ("--by probe --plot p.png --zoom 1:9", "--zoom"),
        ("--by probe --noise poisson", "(in probe west)"),
    ],
)
def test_mistakes_are_named(run, flags, cause):
    WOVEN.to_csv("in.csv", index=False)
    result = run(f"denoise in.csv {flags}")
    assert (result.status, result.out) == (1, "") and cause in result.err
