"""A tiny star and search, just enough to reach the kernels and so have them compiled."""

from dataclasses import replace

import numpy as np

from tsardi.core.lightcurve import LightCurve
from tsardi.cotrending.methods.normal_equations import ridge_fits
from tsardi.pipeline import RunSettings


def tiny_star() -> LightCurve:
    time = (np.arange(24)[:, None] + np.linspace(0, 0.3, 30)).ravel()
    flux = np.random.default_rng(0).normal(1, 0.003, len(time))
    flux += 0.01 * np.sin(time)  # Spots have a kernel of their own.
    flux[time % 2.01 < 0.1] -= 0.02
    return LightCurve(time, flux, np.full(len(time), 0.003))


def warm_up_cotrending(settings: RunSettings) -> None:
    """The tiny star has no field, so cotrending's kernel is called by itself."""
    if settings.cotrend in ("auto", "ridge"):
        ridge_fits(np.ones((2, 2, 1)), 1.0)


def tiny_run(settings: RunSettings) -> RunSettings:
    search = replace(settings.search, min_period=1.5, max_period=3.0, durations=None)
    return replace(settings, search=search, cotrend="none", regressors=())
