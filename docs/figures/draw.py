"""Draw the manual's figures, by running tsardi on simulated stars.

``python docs/figures/draw.py [NAME ...]`` draws those named, or all. It stops if a star does not
get the verdict that its panel is there to show.
"""

import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from matplotlib import rcParams
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

import tsardi
from tsardi.core.lightcurve import valid_points
from tsardi.noise.model import NoiseModel
from tsardi.noise.predictors import Predictors
from tsardi.simulation.synthetic import SyntheticField
from tsardi.transit.host import SUN
from tsardi.transit.planet import JUPITER_RADIUS, Transit
from tsardi.transit.trapezoid import Trapezoid
from tsardi.vetting.vet import vet_signal

GREY, BLUE, ORANGE, GREEN, PURPLE = "#b4b4b4", "#0072b2", "#d55e00", "#009e73", "#cc79a7"
PERIODS = {"min_period": 1, "max_period": 6}
# Ninety nights of eight hours, with a frame every six minutes.
NIGHT = np.repeat(np.arange(90), 80)
TIME = NIGHT + np.tile(np.arange(80), 90) / 240
PERIOD, EPOCH = 2.1372, 0.17
PLANET = Transit(star=SUN, period=PERIOD, transit_time=EPOCH, radius=1.1, impact=0.3)

rcParams.update({"font.size": 9, "axes.titlesize": 9, "axes.titlelocation": "left"})
rcParams.update({"axes.spines.top": False, "axes.spines.right": False, "legend.fontsize": 8})
rcParams.update({"axes.formatter.useoffset": False, "legend.frameon": False})


def noise(size=0.003, seed=0):
    return np.random.default_rng(seed).normal(1, size, len(TIME))


def phase_of(time, period=PERIOD, epoch=EPOCH):
    return ((time - epoch) / period + 0.25) % 1 - 0.25


def dip(depth, period=PERIOD, epoch=EPOCH, duration=0.11, ingress=0.15):
    shape = Trapezoid(period, epoch, duration, 1.0, ingress)
    return depth * shape.profile(shape.ephemeris.offset(TIME))


def wave(amplitude, period=PERIOD):
    return amplitude * np.cos(2 * np.pi * (TIME - EPOCH) / period)


def panels(rows, columns, height=2.6, **options):
    figure = Figure((9, height * rows), dpi=100, layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options).ravel()


def dots(ax, x, y, colour=GREY, size=2, **options):
    ax.plot(x, y, ".", color=colour, markersize=size, markeredgewidth=0, **options)


def means(ax, x, y, colour=BLUE, bins=80, **options):
    place = np.digitize(x, np.linspace(x.min(), x.max(), bins))
    count = np.bincount(place)
    x, y = (np.bincount(place, values)[count > 2] / count[count > 2] for values in (x, y))
    dots(ax, x, y, colour, 6, **options)


def fold(ax, x, y, bins=80):
    dots(ax, x, y)
    means(ax, x, y, bins=bins)


def key(ax, **options):
    ax.legend(markerscale=2, **options)


@cache
def survey_star():
    """A planet's host in a simulated field: raw, cotrended, and its true ephemeris."""
    field = SyntheticField(stars=30, planets=1, max_mag=11.5, seed=3)
    curves, truths = zip(*map(field.star, range(field.stars)), strict=True)
    host = [truth["kind"] for truth in truths].index("planet")
    known = tsardi.Ephemeris(*(truths[host][k] for k in ("period", "transit_time", "duration")))
    raw = curves[host]
    return raw.time, raw.flux / np.median(raw.flux), tsardi.cotrend(curves)[host], known


@cache
def spotted_star():
    spots = wave(0.02, 3.3) * (1 + 0.5 * np.sin(TIME / 9)) + wave(0.006, 1.63)
    offsets = np.random.default_rng(1).normal(0, 0.002, 90)[NIGHT]
    return (noise() + spots + offsets) * PLANET.flux(TIME, 0.0)


def cotrending():
    time, raw, star, known = survey_star()
    figure, axes = panels(1, 2, sharey=True)
    hours = 24 * known.offset(time)
    near = np.abs(hours) < 8
    after = star.flux / np.median(star.flux)
    for ax, flux, title in zip(axes, (raw, after), ("Raw", "After ridge"), strict=True):
        fold(ax, hours[near], flux[near], 30)
        ax.set(title=title, xlabel="Hours from mid-transit", ylim=(0.93, 1.05))
    axes[0].set_ylabel("Relative flux")
    return figure


def _reasons(method):
    time, _, star, known = survey_star()
    cleaning = tsardi.clean(star, method=method, **PERIODS)
    figure, axes = panels(1, 2, 3, sharey=True, width_ratios=(2, 1))
    flux, hours = star.flux / np.median(star.flux), 24 * known.offset(time)
    colours = (GREY, BLUE, ORANGE, GREEN, PURPLE)
    for reason, colour in zip(cleaning.counts, colours, strict=False):
        own, size = cleaning.reason == reason, 4 if reason else 2
        dots(axes[0], np.flatnonzero(own), flux[own], colour, size, label=reason.description)
        dots(axes[1], hours[own], flux[own], colour, size)
    lost = (cleaning.mask[rows].mean() for rows in (known.in_transit(time), slice(None)))
    axes[0].set(xlabel="Point number", ylabel="Relative flux", ylim=(0.93, 1.07))
    axes[1].set(xlabel="Hours from mid-transit", xlim=(-6, 6))
    axes[1].set_title("Rejected: {:.0%} in transit, {:.0%} of all".format(*lost))
    figure.legend(loc="outside upper center", ncols=3, markerscale=3)
    return figure


def paper_method():
    return _reasons("paper")


def cleaning():
    return _reasons("adaptive")


def flattening():
    cleaned = tsardi.clean(TIME, spotted_star(), flatten=True, **PERIODS)
    figure, axes = panels(2, 1, 1.7, sharex=True)
    shown = cleaned.keep & (NIGHT < 7)
    flat, trend = cleaned.source.flux[shown], cleaned.trend[shown]
    dots(axes[0], TIME[shown], flat * trend, size=4, label="flux")
    dots(axes[0], TIME[shown], trend, ORANGE, 3, label="trend")
    dots(axes[1], TIME[shown], flat, BLUE, 4)
    key(axes[0], ncols=2)
    axes[0].set(ylabel="Relative flux")
    axes[1].set(xlabel="Days", ylabel="Flattened")
    return figure


def search():
    figure, axes = panels(1, 2)
    for ax, statistic in zip(axes, ("bls", "robust"), strict=True):
        found = tsardi.search(TIME, spotted_star(), statistic=statistic, **PERIODS)
        ax.axvline(PERIOD, color=ORANGE, linewidth=5, alpha=0.3, label="the planet")
        ax.plot(found.periods, found.power, color=BLUE, linewidth=0.7)
        ax.set(title=f"{statistic}: best at {found.period:.4f} d", xlabel="Period (d)")
    axes[0].set_ylabel("Power")
    key(axes[1])
    return figure


def false_alarm():
    figure, axes = panels(1, 2)
    found = tsardi.search(TIME, noise(seed=2) - dip(0.0014), **PERIODS)
    axes[0].plot(found.periods, found.power, color=BLUE, linewidth=0.5)
    chance = f"false-alarm probability {found.false_alarm_probability:.1g}"
    axes[0].set(title=f"A weak planet: {chance}", xlabel="Period (d)", ylabel="Power")
    empty = [tsardi.search(TIME[::2], noise(seed=n)[::2], **PERIODS) for n in range(1, 201)]
    chances = np.sort([star.false_alarm_probability for star in empty])
    axes[1].loglog([0.003, 1], [0.003, 1], color=GREY)
    axes[1].step(chances, np.arange(1, 201) / 200, where="post", color=BLUE)
    axes[1].set(title="200 stars of white noise", xlim=(0.003, 1), ylim=(0.003, 1))
    axes[1].set(xlabel="False-alarm probability", ylabel="Share of stars below it")
    return figure


def fit():
    result = tsardi.run(TIME, spotted_star(), **PERIODS)
    curve, fitted = result.search.light_curve, result.signals[0].fit
    figure, (ax,) = panels(1, 1, 2.8)
    hours = 24 * fitted.period * phase_of(curve.time, fitted.period, fitted.transit_time)
    near, grid = np.abs(hours) < 4, np.linspace(-4, 4, 400)
    fold(ax, hours[near], curve.flux[near], 40)
    ax.plot(grid, fitted.model(fitted.transit_time + grid / 24), color=ORANGE, label="fit")
    ax.plot(grid, PLANET.flux(EPOCH + grid / 24, 0.0), "k--", linewidth=0.8, label="truth")
    ratio = f"{fitted.radius_ratio:.4f} ± {fitted.radius_ratio_err:.4f}"
    ax.set_title(f"Radius ratio {ratio}; the truth is {PLANET.radius_ratio:.4f}")
    ax.set(xlabel="Hours from mid-transit", ylabel="Flattened flux")
    key(ax)
    return figure


def explanations():
    """Vet each dip at a known ephemeris, and show which explanation wins."""

    def hidden(ratio, impact, period=PERIOD, phase=0.0, mass=1.0):
        star, time = replace(SUN, mass=mass), EPOCH + phase * period
        body = Transit(star=star, period=period, radius=ratio / JUPITER_RADIUS, impact=impact)
        return 1 - body.flux(TIME - time)

    twins = (hidden(1, 1.4, 2 * PERIOD, 0, 2) + hidden(1, 1.4, 2 * PERIOD, 0.5, 2)) / 2
    faint = (hidden(0.4, 0.4, mass=1.4) + 0.3 * hidden(0.4, 0.4, phase=0.5, mass=1.4)) / 20
    cases = (
        ("Planet", hidden(0.1, 0.3), PERIOD, "a planet"),
        ("Dark companion", hidden(0.3, 0.2, mass=1.3), PERIOD, "a binary"),
        ("Twins", twins, PERIOD, "a binary"),
        ("Blended binary", faint, PERIOD, "a blended binary"),
        ("Small wave", wave(0.0005, 0.613), 0.613, "the star's own wave"),
        (
            "Dips at full Moon",
            dip(0.012 * (TIME % 29.53 < 9)),
            PERIOD,
            "a pattern of the observing",
        ),
    )
    figure, axes = panels(2, 3, 2.1)
    for ax, (title, dimming, period, winner) in zip(axes, cases, strict=True):
        flux, guess = noise() - dimming, Trapezoid(period, EPOCH, 0.1, 0.01)
        points = valid_points(tsardi.LightCurve(TIME, flux), tsardi.NightRule())
        model = NoiseModel.fit(points, Predictors({}), guess.near(points.time, 0.0))
        vetted = vet_signal(model, guess, TIME < 0, SUN)
        chance = next(c.figure for c in vetted.checks if c.test == f"Chance of {winner}")
        assert chance > 0.5, (title, vetted.classification)
        fold(ax, phase_of(TIME, vetted.shape.period, vetted.shape.transit_time), flux)
        ax.set_title(f"{title}, at {vetted.shape.period:.2f} d\n{chance:.0%}: {winner}")
    figure.supxlabel("Phase", size=9)
    figure.supylabel("Relative flux", size=9)
    return figure


FIGURES = (cotrending, paper_method, cleaning, flattening, search, false_alarm, fit, explanations)


def main(names):
    for draw in FIGURES:
        name = draw.__name__.replace("_", "-")
        if name in names or not names:
            canvas = FigureCanvasAgg(draw())
            canvas.draw()
            picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
            picture.quantize(128).save(Path(__file__).with_name(f"{name}.png"), optimize=True)


if __name__ == "__main__":
    main(sys.argv[1:])
