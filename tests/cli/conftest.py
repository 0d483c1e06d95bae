from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def noisy(run):
    """Two signals, which are also saved as `in.csv` beside a time and a text column."""
    time = np.arange(128) / 100
    noise = np.random.default_rng(0).standard_normal((2, time.size))
    signals = (np.sin(5 * time) + [[0.1], [0.3]] * noise).round(4)
    rows = [f"{t:.3f},{a:.4f},{b:.4f},ok\n" for t, a, b in zip(time, *signals, strict=True)]
    Path("in.csv").write_text("time,a,b,note\n" + "".join(rows))
    return signals
