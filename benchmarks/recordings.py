"""Real signals with little noise of their own. They lie beside the project, not in it."""

from pathlib import Path

import numpy as np

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "recordings" / "clean"
NAMES = sorted(path.stem for path in FOLDER.glob("*.npy"))


def recording(name, snr=5):
    """The truth, and the truth under white noise of variance one."""
    values = np.load(FOLDER / f"{name}.npy").astype(float)
    truth = snr * (values - values.mean()) / values.std()
    return truth, truth + np.random.default_rng(0).standard_normal(truth.size)


def repeated(name, length):
    """A recording that is cut or repeated to the length, with fresh noise."""
    truth = np.resize(recording(name)[0], length)
    return truth + np.random.default_rng(1).standard_normal(length)
