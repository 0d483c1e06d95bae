"""Blends made to order, by way of a saved model."""

import functools
import tempfile
from pathlib import Path

import numpy as np

import cgsws
from cases import quietly, white

BANDS = 7
FOLDER = "model/blend/"


def saved(y):
    with tempfile.TemporaryDirectory() as folder:
        quietly(cgsws.Denoiser(sigma=1).fit, y).save(Path(folder, "model.npz"))
        with np.load(Path(folder, "model.npz")) as file:
            return dict(file)


def learnt_members(y):
    """The arrays of each member that earns weight, by names such as "shapes-32-0"."""
    members = {}
    for path, values in saved(y).items():
        name, _, key = path.removeprefix(FOLDER).partition("/")
        if path.startswith(FOLDER) and key:
            members.setdefault(name, {})[key] = values
    return members


def blend_of(members):
    arrays = {"members": np.array([len(members)], float), "activity": np.full(BANDS, 50.0)}
    for name, own in members.items():
        weights = 1.0 * (np.arange(BANDS) >= int(name[-1]))
        arrays |= {f"{name}/{key}": values for key, values in ({"weights": weights} | own).items()}
    return arrays


@functools.cache
def model_of_noise():
    return {k: v for k, v in saved(white(4096)).items() if not k.startswith(FOLDER)}


def denoiser_with(blend, *, wavelets=False):
    """Without the wavelets, its estimate is the data less what the members take."""
    arrays = model_of_noise() | {FOLDER + name: values for name, values in blend.items()}
    arrays["model/smooth/share"], arrays["model/smooth/found"] = np.zeros(1), np.zeros(2)
    arrays["model/wavelets/strength"] = np.array([wavelets], float)
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "model.npz"), **arrays)
        return cgsws.Denoiser.load(Path(folder, "model.npz"))


def taken_by(members, y):
    return y - quietly(denoiser_with(blend_of(members)).transform, y)


def fourier(length, share=0.01):
    """The arrays of a Fourier member that expects little, and a little more at low frequencies."""
    shares = share * np.outer(0.5 ** np.arange(8), np.linspace(2, 1, length // 2 + 16))
    shares[0] = 1
    return {"shares": shares.ravel()}
