"""The band, the draws and the reports of `fit`."""

import pickle
import re

import numpy as np
import pytest

import cgsws
from cases import SIGNALS, noisy, quietly, white

SETTINGS = pytest.mark.parametrize(
    "options", [{}, cgsws.PAPER, {"method": "ceb"}], ids=["default", "paper", "ceb"]
)


@SETTINGS
def test_the_mean_is_what_denoise_gives(options):
    _, y = noisy()
    np.testing.assert_array_equal(cgsws.fit(y, **options).mean, cgsws.denoise(y, **options))


@SETTINGS
@pytest.mark.parametrize("gap", [0, 12])
def test_draws_have_the_mean_and_the_sd(options, gap):
    _, y = noisy("bumps", 300)
    y[150 : 150 + gap] = np.nan
    posterior = cgsws.fit(y, **options)
    draws = posterior.sample(1500, seed=0)
    assert np.abs((draws.mean(axis=0) - posterior.mean) / posterior.sd).max() < 0.12
    ratios = draws.std(axis=0) / posterior.sd
    assert ratios.mean() == pytest.approx(1, abs=0.02) and np.abs(ratios - 1).max() < 0.2


def test_the_sd_of_a_signal_in_blocks_matches_its_draws():
    posterior = cgsws.fit(noisy("doppler", 140_000)[1], wavelet="cdb3")
    spread = np.mean((posterior.sample(30, seed=0) - posterior.mean) ** 2, axis=0)
    ours, drawn = (v.reshape(4, -1).mean(axis=1) for v in (posterior.sd**2, spread))
    np.testing.assert_allclose(drawn, ours, rtol=0.25)


@pytest.mark.parametrize(("options", "least"), [({}, 0.93), (cgsws.PAPER, 0.9)])
def test_the_band_covers_the_truth(options, least):
    shares = []
    for name in SIGNALS:
        truth, y = noisy(name, 1024, batch=(4,))
        lower, upper = cgsws.fit(y, **options).interval(0.95)
        shares.append(np.mean((lower < truth) & (truth < upper)))
    assert least < np.mean(shares) < 0.99


def test_the_band_is_wider_at_a_jump_and_never_closes():
    sd = cgsws.fit(np.repeat([0, 6], 512) + white(1024)).sd
    assert sd[510:514].mean() > 2 * sd[200:300].mean() > 0.05


def test_the_interval_is_mean_and_z_times_sd():
    posterior = cgsws.fit(noisy()[1])
    lower, upper = posterior.interval(0.9)
    np.testing.assert_allclose((upper - lower) / 2, 1.6448536 * posterior.sd, rtol=1e-6)
    np.testing.assert_allclose((upper + lower) / 2, posterior.mean, atol=1e-12)
    with pytest.raises(ValueError, match=r"level must be .* got 95"):
        posterior.interval(95)


def test_the_spread_is_computed_only_when_asked_for():
    posterior = cgsws.fit(y := noisy()[1])
    before = len(pickle.dumps(posterior))
    posterior.interval()
    assert len(pickle.dumps(posterior)) > before + 2 * y.nbytes  # the row's, and the channel's


def test_later_changes_to_the_input_are_not_seen():
    _, y = noisy()
    expected, posterior = cgsws.fit(y).sd, cgsws.fit(y)
    y[:] = 0
    np.testing.assert_array_equal(posterior.sd, expected)


def test_draws_follow_their_seed_and_channels_are_independent():
    posterior = cgsws.fit(np.tile(noisy()[1], (2, 1)))
    draws = posterior.sample(200, seed=3)
    np.testing.assert_array_equal(posterior.sample(200, seed=3), draws)
    first, second = (draws - posterior.mean).swapaxes(0, 1).reshape(2, -1)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.05


@SETTINGS
def test_pickling(options):
    posterior = cgsws.fit(noisy(batch=(2,))[1], **options, progress=lambda _: None)
    copy = pickle.loads(pickle.dumps(posterior))
    np.testing.assert_array_equal(copy.interval(), posterior.interval())
    np.testing.assert_array_equal(copy.sample(2, seed=0), posterior.sample(2, seed=0))
    assert copy.summary() == posterior.summary()


def test_inclusion_finds_the_jump():
    levels = cgsws.fit(np.repeat([0, 12], [341, 683]) + white(1024)).inclusion(wavelet="haar")
    assert [level.size for level in levels[-2:]] == [256, 512]
    assert levels[-3][341 // 8] > 0.99 and np.median(levels[-3]) < 0.05


def test_the_summary():
    assert "too narrow" in cgsws.fit(white(4096)).summary()
    posterior = cgsws.fit(3 * noisy()[1])
    text = posterior.summary()
    assert f"sigma    {posterior.sigma:.4g}" in text
    assert f"haar {posterior.weights['haar']:.2f}" in text
    rows = [line.split() for line in text.splitlines() if line.startswith("cdb3")]
    assert [int(row[2]) for row in rows] == [256, 128, 64, 32, 16, 8, 4]
    assert all(0 < float(e) < 1 and float(size) > 3 and float(r) < 1.5 for *_, e, size, r in rows)


def test_arviz_gets_the_chains():
    posterior = cgsws.fit(noisy(batch=(2,))[1], chains=3, sweeps=70, burn_in=20)
    chains = posterior.to_arviz().posterior
    assert dict(chains["epsilon_cdb3"].sizes) == {"chain": 3, "draw": 50, "channel": 2, "level": 7}
    np.testing.assert_allclose(chains["sigma"].mean(("chain", "draw")), posterior.sigma)


def diagnosed(sweeps):
    """Each level's effective size and R-hat in the summary, beside its chains."""
    options = cgsws.PAPER | {"sweeps": sweeps, "burn_in": 0, "chains": 4}
    posterior = quietly(cgsws.fit, noisy()[1], **options)
    levels = np.array(re.findall(r"^cdb3 .* (\d+) +(\S+)$", posterior.summary(), re.M), float)
    return *levels.T, np.moveaxis(posterior.to_arviz().posterior["epsilon_cdb3"].values, -1, 0)


def test_diagnostics_agree_with_arviz():
    arviz = pytest.importorskip("arviz")
    sizes, _, chains = diagnosed(1000)
    assert sizes == pytest.approx([arviz.ess(own, method="mean") for own in chains], rel=0.1)
    _, r_hats, chains = diagnosed(8)
    assert r_hats == pytest.approx([arviz.rhat(own, method="split") for own in chains], abs=0.0051)
    assert r_hats.max() > 1.2


def test_a_chain_that_has_not_converged_is_reported():
    _, y = noisy(length=4096)
    with pytest.warns(cgsws.DenoiseWarning, match="too few sweeps"):
        cgsws.denoise(y, sweeps=4)
    with pytest.warns(cgsws.DenoiseWarning, match="not converged"):
        cgsws.denoise(y, sweeps=24, burn_in=0, prior=cgsws.Prior(sigma_guess=0.4))


def test_a_guess_of_sigma_is_only_a_guess():
    _, y = noisy(length=4096)
    for guess in (0.7, 5):
        assert cgsws.fit(y, prior=cgsws.Prior(sigma_guess=guess)).sigma == pytest.approx(
            1, abs=0.05
        )
    # From so far below, σ is still climbing at the end, which may rightly add a second warning.
    with pytest.warns(cgsws.DenoiseWarning) as caught:
        cgsws.denoise(y, prior=cgsws.Prior(sigma_guess=0.01))
    assert "sigma_guess is 0.01" in str(caught[0].message)


def test_diagnostics_run_longer_chains_and_leave_the_mean():
    _, y = noisy()
    posterior = cgsws.fit(y)
    assert "2 × 100 sweeps" in str(posterior.summary())
    assert posterior.to_arviz().posterior["sigma"].shape == (2, 100)
    np.testing.assert_array_equal(posterior.mean, cgsws.denoise(y))
    assert "3 × 50 sweeps" in str(quietly(cgsws.fit, y, sweeps=60, chains=3).summary())


def test_methods_without_a_posterior_or_chains():
    _, y = noisy()
    with pytest.raises(ValueError, match='"cmws" has no posterior'):
        cgsws.fit(y, method="cmws")
    with pytest.raises(ValueError, match='"ceb" has no chains'):
        quietly(cgsws.fit, y, method="ceb").to_arviz()


@pytest.mark.parametrize("options", [{"chains": 1}, {"sweeps": 12}, {"burn_in": 3}], ids=str)
def test_naming_a_default_of_the_chain_changes_nothing(options):
    y = noisy()[1]
    np.testing.assert_array_equal(cgsws.denoise(y, **options), cgsws.denoise(y))
