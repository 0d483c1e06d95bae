"""The file of a saved Denoiser."""

import datetime
import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest
from kinds import recording, version_2_recording

import cgsws
from cases import beats, mse, quietly, white


@pytest.fixture
def path(denoiser, tmp_path):
    denoiser.save(tmp_path / "model.npz")
    return tmp_path / "model.npz"


def rewrite(path, **changes):
    """A change of None takes the array out."""
    with np.load(path) as file:
        arrays = {**file, **changes}
    np.savez(path, **{name: array for name, array in arrays.items() if array is not None})


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"effort": "fast", "outliers": np.True_, "seed": np.random.default_rng(1)},
        {"method": "cmws", "sigma": 1, "boundary": "periodic"},
        {"method": "ceb", "invariant": False, "coarsest": np.int64(4)},
        {"noise": "correlated", "prior": cgsws.Prior(w=30)},
        {"noise_sample": white(999, 2)},
    ],
    ids=lambda options: ",".join(options),
)
def test_a_loaded_model_gives_the_same_bits(options, new, tmp_path):
    first = quietly(cgsws.Denoiser(**options).fit, beats(4000) + white(4000))
    first.save(tmp_path / "any name")
    second, y = cgsws.Denoiser.load(tmp_path / "any name"), new[1]
    y[100:110] = np.nan
    np.testing.assert_array_equal(second.transform(y), first.transform(y))
    assert (second.method, second.prior) == (first.method, first.prior)


def test_a_file_of_version_1_keeps_opening():
    folder = Path(__file__).parent
    denoiser = cgsws.Denoiser.load(folder / "version-1.npz")
    estimate = denoiser.transform(beats(512) + white(512, 1))
    assert mse(estimate, np.load(folder / "version-1-estimate.npy")) < 0.003


# The mean squared errors of the release that wrote the files, on the seeds 1 to 3.
VERSION_1_ERRORS = {
    "white": 0.01947,
    "coloured": 0.07332,
    "changing": 0.03041,
    "counts": 0.02479,
    "proportional": 0.21135,
    "hum": 0.02003,
    "outliers": 0.02032,
    "fast": 0.02009,
    "cmws": 0.02492,
    "ceb": 0.02047,
    "shapes": 0.02265,
    "fourier": 0.0543,
}


@pytest.mark.parametrize("kind", VERSION_1_ERRORS)
def test_each_kind_of_version_1_serves_as_well_as_it_did(kind):
    denoiser = cgsws.Denoiser.load(Path(__file__).parent / "version-1" / f"{kind}.npz")
    cases = [recording(kind, seed) for seed in (1, 2, 3)]
    error = np.mean([mse(denoiser.transform(y), truth) for truth, y in cases])
    assert error < 1.02 * VERSION_1_ERRORS[kind]


# The same for version 2, on the seeds 1 to 12 for a short series.
VERSION_2_ERRORS = {
    "white": 0.01948,
    "coloured": 0.07326,
    "changing": 0.03033,
    "counts": 0.02162,
    "proportional": 0.2109,
    "hum": 0.02017,
    "outliers": 0.02033,
    "fast": 0.02012,
    "cmws": 0.02492,
    "ceb": 0.02047,
    "shapes": 0.02237,
    "fourier": 0.05413,
    "mains": 0.02007,
    "short-white": 0.007361,
    "short-changing": 0.01409,
    "short-proportional": 0.01031,
    "short-counts": 0.1012,
    "short-skewed": 0.386,
    "short-binary": 0.004702,
    "short-rounded": 0.00442,
    "short-held": 0.03291,
    "short-coloured": 0.007015,
    "short-tails": 0.005419,
    "short-season": 0.01784,
    "short-timescale": 0.008307,
    "short-derivative": 2.392e-06,
    "blocks": 0.1118,
    "joint": 0.03899,
    "joint-fast": 0.06248,
    "joint-shared": 0.01796,
    "joint-counts": 0.5712,
}


@pytest.mark.parametrize("kind", VERSION_2_ERRORS)
def test_each_kind_of_version_2_serves_as_well_as_it_did(kind):
    denoiser = cgsws.Denoiser.load(Path(__file__).parent / "version-2" / f"{kind}.npz")
    seeds = range(1, 13 if kind.startswith("short") else 4)
    cases = [version_2_recording(kind, seed) for seed in seeds]
    error = np.mean([mse(quietly(denoiser.transform, y), truth) for truth, y in cases])
    # These have their noise read anew from each short signal, which today is more cautious.
    allowed = {"short-changing": 1.15, "short-tails": 1.2, "short-skewed": 1.3}.get(kind, 1.05)
    assert error < allowed * VERSION_2_ERRORS[kind]


def test_the_options_of_time_are_saved_in_the_units_given(path):
    options = {"rate": np.float32(500), "hum": 50, "period": 0.3466, "derivative": 1}
    first = cgsws.Denoiser(**options, timescale=datetime.timedelta(milliseconds=20))
    quietly(first.fit, beats(2000) + white(2000)).save(path)
    second, y = cgsws.Denoiser.load(path), beats(900) + white(900, 1)
    assert second.get_params() == first.get_params()
    np.testing.assert_array_equal(quietly(second.transform, y), quietly(first.transform, y))


def test_a_failed_save_leaves_the_old_file(denoiser, path, monkeypatch):
    before = path.read_bytes()

    def fail(_):
        raise OSError("the disk is full")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="full"):
        denoiser.save(path)
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": None}, "no saved Denoiser"),
        ({"version": 4}, "version 4.*upgrade"),
        ({"version": 0}, "inconsistent"),
        ({"version": "one"}, "inconsistent"),
        ({"options": "{"}, "inconsistent"),
        ({"options": json.dumps({"axis": -1})}, "lacks 'dim'"),
        ({"key": [1.5]}, "inconsistent"),
        ({"model/wavelets/weights": [0.5, 0.2, 0.1]}, "sum to one"),
        ({"model/wavelets/weights": np.array([print] * 3)}, "damaged"),
    ],
    ids=str,
)
def test_a_wrong_file_is_named(path, changes, message):
    rewrite(path, **changes)
    with pytest.raises(ValueError, match=f"model.npz .*{message}"):
        cgsws.Denoiser.load(path)


def test_damaged_bytes_are_refused_or_harmless(denoiser, path, new):
    whole, rng = path.read_bytes(), np.random.default_rng(0)
    expected = denoiser.transform(new[1][:200])
    for place in rng.integers(len(whole), size=60):
        for content in (
            whole[:place],
            whole[:place] + bytes([whole[place] ^ 16]) + whole[place + 1 :],
        ):
            path.write_bytes(content)
            try:
                loaded = cgsws.Denoiser.load(path)
            except ValueError as error:
                assert "model.npz" in str(error)
            else:
                np.testing.assert_array_equal(loaded.transform(new[1][:200]), expected)


def test_no_change_to_an_array_crashes(path, new):
    whole = path.read_bytes()
    with np.load(path) as file:
        arrays = {name: file[name] for name in file if name.startswith("model/")}
    for name, values in arrays.items():
        for changed in (
            None,
            values[:-1],
            np.tile(values, 2),
            values * np.nan,
            -values,
            0 * values,
            values + 1e6,
        ):
            path.write_bytes(whole)
            rewrite(path, **{name: changed})
            try:
                loaded = cgsws.Denoiser.load(path)
            except ValueError as error:
                assert "inconsistent" in str(error)
            else:
                assert np.isfinite(quietly(loaded.transform, new[1][:300])).all(), name


def test_a_huge_file_is_refused_unread(path):
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("more.npy", bytes(70 << 20))
    with pytest.raises(ValueError, match="more than 64 MiB"):
        cgsws.Denoiser.load(path)


@pytest.mark.parametrize(
    "change",
    [{"sigma": "loud"}, {"sigma": -1}, {"axis": 0.5}, {"dim": [1]}, {"seed": -1}, {"wrap": 0}],
    ids=str,
)
def test_a_bad_option_is_refused_at_load(path, change):
    with np.load(path) as file:
        options = json.loads(file["options"].item())
    rewrite(path, options=json.dumps(options | change))
    with pytest.raises(ValueError, match=r"model\.npz is inconsistent"):
        cgsws.Denoiser.load(path)


def test_a_file_without_wrap_or_findings_opens(denoiser, path, new):
    with np.load(path) as file:
        options = json.loads(file["options"].item())
    del options["wrap"]
    rewrite(path, options=json.dumps(options | {"axis": -1}), found=None)
    estimate = cgsws.Denoiser.load(path).transform(new[1])
    np.testing.assert_array_equal(estimate, denoiser.transform(new[1]))
