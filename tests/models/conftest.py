import numpy as np
import pytest

import cgsws
from cases import beats, white


@pytest.fixture(scope="session")
def denoiser():
    return cgsws.Denoiser().fit(beats(8192) + white(8192))


@pytest.fixture
def new():
    """The truth, and fresh samples of the kind that was learnt."""
    truth = np.roll(beats(3000), 37)
    return truth, truth + white(3000, 1)
