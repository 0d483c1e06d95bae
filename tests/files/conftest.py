"""The command reads the files, and is told of so little noise that it keeps the data."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import cgsws

KEEPING = {"method": "cmws", "wavelet": "haar", "sigma": 1e-9}


@dataclass
class Reading:
    report: str
    output: Path

    @property
    def names(self):
        return re.findall(r"^denoised (.*?): ", self.report, re.M)

    @property
    def warnings(self):
        return re.findall(r"^cgsws: warning: (.*)", self.report, re.M)

    @property
    def samples(self):
        """With the gaps filled."""
        return np.atleast_2d(np.load(self.output).T)

    @property
    def step(self):
        """Of even samples, in a reading with `--derivative`."""
        return float(re.search(r"samples are (\S+) apart", self.report)[1])

    def holds(self, samples, **options):
        """Whether these were read. The library fills their gaps, and applies the options."""
        expected = np.array(samples, float)
        if options or np.isnan(expected).any():
            expected = cgsws.denoise(expected, axis=1, **KEEPING | options)
        np.testing.assert_allclose(self.samples, expected, rtol=1e-6, atol=1e-6 * np.ptp(expected))
        return True


@pytest.fixture
def attempt(run):
    def save_and_run(content, flags, name, output):
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        keeping = " ".join(f"--{name} {value}" for name, value in KEEPING.items())
        return run(f"denoise {name} -o {output} {keeping} {flags}")

    return save_and_run


@pytest.fixture
def read(attempt):
    """Text or bytes must be read, with the one `warning` or with none."""

    def succeed(content, flags="", name="in.csv", output="out.npy", warning=None):
        result = attempt(content, flags, name, output)
        reading = Reading(result.err, Path(output))
        assert result.status == 0, result.err
        if warning is not ...:
            assert len(reading.warnings) == bool(warning), result.err
            assert not warning or re.search(warning, reading.warnings[0])
        return reading

    return succeed


@pytest.fixture
def refuse(attempt):
    """Text or bytes must be refused, with this cause."""

    def fail(content, cause, flags="", name="in.csv", output="refused.npy"):
        result = attempt(content, flags, name, output)
        assert result.status == 1 and re.search(cause, result.err), result.err
        assert not Path(output).exists()

    return fail
