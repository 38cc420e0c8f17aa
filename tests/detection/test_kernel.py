import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import tsardi
from tests.curves import nightly_times, noise, transits
from tests.detection.reference import best_power, box
from tsardi.detection.grid import make_grid
from tsardi.detection.kernel.blocks import plan_blocks
from tsardi.detection.kernel.events import event_sums, running_sum
from tsardi.detection.kernel.fold import Foldable, fold_power
from tsardi.detection.kernel.packing import pack_events
from tsardi.detection.kernel.strips import OFFSETS, make_strips
from tsardi.detection.periodogram import compute_periodogram
from tsardi.detection.plain import bls_evidence
from tsardi.detection.refine import refine
from tsardi.detection.scan import Scan
from tsardi.detection.settings import SearchSettings

DURATIONS = (0.06, 0.09, 0.12, 0.18)
STEP = DURATIONS[0] / 3
SAMPLINGS = {
    "one season": nightly_times(40),
    "three seasons": np.concatenate([nightly_times(40, 0.01, seed=s) + 365 * s for s in range(3)]),
    "no gaps": np.arange(0, 40, 0.01),
    "nights longer than the period": nightly_times(30, 0.01, length=0.7),
    "mostly empty boxes": np.sort(np.random.default_rng(0).uniform(0, 60, 200)),
}


def prepare(time, flux, weight, periods=None, **limits):
    grid = make_grid(np.ptp(time), SearchSettings(durations=DURATIONS, **limits), periods)
    return bls_evidence(time, flux, weight), grid


@pytest.mark.parametrize("sampling", SAMPLINGS)
@pytest.mark.parametrize(("period", "mid_time"), [(0.41, 0.0), (2.3, 0.01), (2.3, 1.2)])
def test_the_fold_follows_the_reference(sampling, period, mid_time):
    """A mid-time of 0 puts the transit across the point where phase wraps."""
    time = SAMPLINGS[sampling] - SAMPLINGS[sampling][0]
    flux = transits(time, 0.02, period, mid_time, 0.12) + noise(time)
    weight = np.random.default_rng(2).uniform(0.5, 2, len(time)) / 0.004**2
    evidence, grid = prepare(time, flux, weight, min_period=0.8 * period, max_period=1.3 * period)
    found = compute_periodogram(evidence, grid._replace(stride=1))
    peak = np.argmin(np.abs(grid.periods - period))
    assert abs(np.argmax(found.dips) - peak) <= 3
    trials = [peak, *np.linspace(0, len(grid.periods) - 1, 5).astype(int)]
    for power, sign in ((found.dips, 1), (found.brightenings, -1)):
        exact = [
            best_power(time, sign * flux, weight, grid.periods[i], DURATIONS, STEP) for i in trials
        ]
        # In sigma. Rounding to bins leaks a little of the transit into every other period.
        leak = 0.5 + 0.05 * np.sqrt(found.dips[peak])
        np.testing.assert_allclose(np.sqrt(power[trials]), np.sqrt(exact), rtol=0.1, atol=leak)
    assert np.isfinite(found.dips).all()


def test_seasons_are_folded_as_blocks():
    time = SAMPLINGS["three seasons"]
    evidence, grid = prepare(time, 1 + noise(time), np.ones(len(time)), min_period=1)
    strips = compute_periodogram(evidence, grid).strips[0]
    blocks = plan_blocks(strips, grid.periods)
    assert np.count_nonzero(blocks.parent[1:] == 0) == 3


def seasons_with_planet(depth, seed=1):
    time = SAMPLINGS["three seasons"] - SAMPLINGS["three seasons"][0]
    flux = transits(time, depth, 2.3) + noise(time, seed=seed)
    return prepare(time, flux, np.full(len(time), 0.004**-2), min_period=1.5, max_period=4)


def test_blocks_fold_as_the_strips_alone_do():
    """A few periods are not worth a tree of blocks."""
    evidence, grid = seasons_with_planet(0.004)
    tree = compute_periodogram(evidence, grid._replace(stride=1))
    trials = np.union1d(np.arange(0, len(grid.periods), 400), np.argmax(tree.dips))
    few = make_grid(evidence.time[-1], SearchSettings(durations=DURATIONS), grid.periods[trials])
    flat = compute_periodogram(evidence, few)
    assert tree.dips.max() == pytest.approx(flat.dips.max(), rel=0.1)
    for ours, theirs in zip(tree[:2], flat[:2], strict=True):
        assert np.std(np.sqrt(ours[trials]) - np.sqrt(theirs)) < 0.35


def test_a_coarse_pass_keeps_the_highest_peaks_of_both_signs():
    evidence, grid = seasons_with_planet(0)
    coarse, full = (compute_periodogram(evidence, g) for g in (grid, grid._replace(stride=1)))
    assert grid.stride == 5
    for ours, theirs, count in zip(coarse[:2], full[:2], (30, 6), strict=True):
        assert len(ours) == len(grid.periods)
        highest = np.sort(ours)[-count:], np.sort(theirs)[-count:]
        assert np.mean(highest[0] / highest[1]) == pytest.approx(1, abs=0.03)
        assert len(np.unique(highest[0])) > 0.8 * count  # folded, and not copied from a neighbour


def test_a_coarse_pass_blurs_the_noise_between_the_peaks_only_a_little(monkeypatch):
    evidence, grid = seasons_with_planet(0)

    def likeness(first, second):
        return np.array([np.corrcoef(first[sign], second[sign])[0, 1] for sign in (0, 1)])

    coarse, full = (compute_periodogram(evidence, g) for g in (grid, grid._replace(stride=1)))
    monkeypatch.setattr("tsardi.detection.periodogram._COARSENESS", 1.0)
    only_thinned = compute_periodogram(evidence, grid)
    assert (likeness(only_thinned, full) > 0.8).all()
    # Those two share their blocks' rounding, so further drift is judged against a fold with none.
    monkeypatch.setattr("tsardi.detection.kernel.blocks._DRIFT", 0.05)
    exact = compute_periodogram(evidence, grid._replace(stride=1))
    assert (likeness(coarse, exact) > 0.9 * likeness(only_thinned, exact)).all()


@pytest.mark.parametrize(("heavier", "kind"), [(1, np.int32), (1e6, np.int64)])
def test_the_fold_is_exact_where_bins_lose_nothing(heavier, kind):
    """All is in whole steps. One heavy night must not round the other nights away."""
    step = 1 / 32
    time = step * np.unique(np.rint(SAMPLINGS["one season"] / step))
    time -= time[0]
    weight = np.where(time < 0.5, heavier, 1) / 0.004**2
    flux = transits(time, 0.01, 2.0, 1.2, 0.2) + noise(time, weight**-0.5)
    periods, durations = step * np.array([25, 37, 64, 79, 128]), step * np.array([3, 5, 7, 9])
    grid = make_grid(time[-1], SearchSettings(durations=tuple(durations)), periods)
    evidence = bls_evidence(time, flux, weight)
    found = compute_periodogram(evidence, grid)
    assert pack_events(found.strips[0], 25).table.dtype == kind
    for power, sign in ((found.dips, 1), (found.brightenings, -1)):
        exact = [best_power(time, sign * flux, weight, p, durations, step) for p in periods]
        np.testing.assert_allclose(power, exact, rtol=0.02)


@pytest.mark.parametrize("phase_bins", [4, 20, 100])
def test_no_fold_can_overflow_its_integers(phase_bins):
    """At worst, the largest events of all strips meet in one bin, at every turn."""
    time = SAMPLINGS["no gaps"]
    evidence = bls_evidence(time, 1.0 * (time > 39), np.ones(len(time)))
    strips = make_strips(evidence, np.array(DURATIONS), STEP)
    table = pack_events(strips, phase_bins).table.reshape(OFFSETS, -1, len(DURATIONS))
    assert table.dtype == np.int32
    for half, limit in ((np.abs(table >> 16), 2**15), (table & 0xFFFF, 2**16)):
        largest = np.maximum.reduceat(half.max(axis=(0, 2)), strips.first)
        assert 0.97 * limit < largest @ np.ceil(strips.bins / phase_bins) < limit


@pytest.mark.parametrize("seed", range(4))
def test_a_box_that_holds_every_point_has_no_power(seed):
    time = nightly_times(40, length=0.1, seed=seed)
    time -= time[0]
    evidence, grid = prepare(time, 1 + noise(time), np.full(len(time), 0.004**-2), np.array([1.0]))
    found = compute_periodogram(evidence, grid)
    assert max(found.dips[0], found.brightenings[0]) < 12


def test_the_highest_binned_peak_is_not_always_the_best():
    gains = []
    for seed in range(6):
        evidence, grid = seasons_with_planet(0, seed)
        scan = Scan.run(evidence, grid)
        highest = scan.refined[int(np.argmax(scan.periodogram.dips))]
        gains.append(scan.best.power / refine(evidence, grid, highest, zoom=1).power)
    assert min(gains) > 0.97
    assert max(gains) > 1.02


@settings(max_examples=25)
@given(st.integers(0, 2**32 - 1), st.integers(10, 120), st.floats(0.19, 30), st.floats(0.3, 100))
def test_the_refined_box_is_exact(seed, count, period, span):
    random = np.random.default_rng(seed)
    time = np.sort(random.uniform(0, span, count))
    time -= time[0]
    flux, weight = random.normal(1, 0.01, count), random.uniform(1e3, 1e5, count)
    evidence, grid = prepare(time, flux, weight, np.array([period]))
    best = Scan.run(evidence, grid).best
    # A point on the very edge of the box is inside or outside by rounding.
    assume(np.abs(np.abs(best.ephemeris.offset(time)) - best.duration / 2).min() > 1e-12)
    depth, power = box(time, flux, weight, best.period, best.transit_time, best.duration)
    assert best.power == pytest.approx(power, rel=1e-6, abs=1e-9)
    assert best.depth == pytest.approx(max(depth, 0), rel=1e-6, abs=1e-12)


def test_an_empty_box_has_no_signal():
    time = np.array([0.0, 0.01, 5.0])
    evidence = bls_evidence(time, np.array([0.9, 0.9, 1.2]), np.ones(3))
    signal, weight = event_sums(evidence, np.array([0.0, 2.0]), 0.1)
    np.testing.assert_allclose([signal, weight], [[0.2, 0], [2, 0]])


def test_an_event_beyond_the_limit_grows_as_a_logarithm():
    evidence = bls_evidence(np.array([0.0, 5.0]), np.array([-10.0, 10.0]), np.ones(2))
    signal, _ = event_sums(evidence._replace(event_limit=3.0), np.array([0.0, 5.0]), 0.1)
    expected = 3 * np.sqrt(1 + np.log(100 / 9))
    np.testing.assert_allclose(signal, [expected, -expected])


def test_correlated_noise_takes_its_share_of_a_boxs_weight():
    evidence = bls_evidence(np.arange(4.0), np.arange(4.0), np.ones(4))
    coupled = evidence._replace(coupling=0.01 * np.arange(1, 13).reshape(4, 3).T.copy())
    weights = [event_sums(coupled, np.array([size / 2 - 0.5]), size)[1][0] for size in (1, 2, 3, 4)]
    np.testing.assert_allclose(weights, [0.99, 1.98, 2.97, 3.97])


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_the_strips_hold_every_event(sampling):
    time = SAMPLINGS[sampling] + noise(SAMPLINGS[sampling], 1e-6)  # no point on a box's edge
    evidence = bls_evidence(time, 1 + noise(time), np.ones(len(time)))
    strips = make_strips(evidence, np.array(DURATIONS), 0.00213)  # some lie before any point
    mid_times = np.concatenate([np.arange(bins) for bins in strips.bins]) * strips.step
    mid_times += strips.start.repeat(strips.bins) + strips.step / OFFSETS
    for lane, duration in enumerate(DURATIONS):
        exact = event_sums(evidence, mid_times, duration)
        np.testing.assert_allclose(strips.table[:, :, 1, lane], exact, atol=1e-6)
        boxes_per_point = strips.table[1, :, :, lane].sum() / OFFSETS / len(time)
        assert boxes_per_point == pytest.approx(duration / strips.step, abs=1 / OFFSETS)


def test_an_event_keeps_some_weight_while_it_has_a_signal():
    time = SAMPLINGS["one season"]
    flux = 1 + noise(time) - 3 * (time > time[-20])
    evidence = bls_evidence(time, flux, np.where(time > time[-60], 1e-4, 1))
    table = pack_events(make_strips(evidence, np.array(DURATIONS), STEP), 100).table
    assert table.dtype == np.int32
    assert (table[table >> 16 != 0] & 0xFFFF).min() == 1


def test_each_group_adds_its_own_events():
    time = SAMPLINGS["one season"] - SAMPLINGS["one season"][0]
    evidence, grid = prepare(time, transits(time) + noise(time), np.ones(len(time)), min_period=3)
    order = np.argsort(np.floor(time * 10) % 2, kind="stable")
    apart = evidence._replace(
        time=time[order],
        groups=np.array([0, np.count_nonzero(np.floor(time * 10) % 2 == 0), len(time)]),
        signal=running_sum(np.diff(evidence.signal)[order]),
    )
    one, two = Scan.run(evidence, grid), Scan.run(apart, grid)
    np.testing.assert_allclose(
        two.periodogram.strips[0].table, one.periodogram.strips[0].table, atol=1e-6
    )
    assert two.best.power == pytest.approx(one.best.power, rel=1e-3)


@pytest.mark.parametrize("lanes", [[3], [1, 3]])
def test_fewer_durations_to_a_bin_fold_as_four_do(lanes):
    evidence, grid = seasons_with_planet(0.004)
    trials, powers = np.arange(len(grid.periods)), []
    for indices in (lanes, lanes * (4 // len(lanes))):
        strips = make_strips(evidence, np.array(DURATIONS)[sorted(indices)], STEP)
        blocks = plan_blocks(strips, grid.periods)
        events = Foldable(strips, pack_events(strips, 70), blocks, evidence.inverse_total)
        powers.append(np.zeros((2, len(trials))))
        fold_power(events, grid.periods, trials, powers[-1])
    assert powers[0].max() == pytest.approx(powers[1].max(), rel=0.1)
    assert np.std(np.sqrt(powers[0]) - np.sqrt(powers[1])) < 0.35


@pytest.mark.parametrize("durations", [None, DURATIONS, (0.04, 0.06, 0.09, 0.14, 0.2, 0.3, 0.5)])
@pytest.mark.parametrize(("period", "duration"), [(10.002, 0.15), (17.3, 0.1), (41.7, 0.3)])
def test_a_sketch_of_the_long_periods_finds_the_peak_of_a_full_fold(durations, period, duration):
    time = np.concatenate([nightly_times(120, 0.03, seed=s) + 365 * s for s in range(4)])
    time -= time[0]
    flux = transits(time, 0.008, period, time[5], duration) + noise(time)
    evidence = bls_evidence(time, flux, np.full(len(time), 0.004**-2))
    settings = SearchSettings(min_period=9, max_period=50, durations=durations, statistic="bls")
    grid = make_grid(time[-1], settings)
    assert grid.sketches
    near = np.flatnonzero(np.abs(grid.periods / period - 1) < 0.002)
    few = make_grid(time[-1], SearchSettings(durations=durations), grid.periods[near])
    found = Scan.run(evidence, grid)
    assert found.periodogram.dips.min() > 0
    assert np.argmax(found.periodogram.dips) in near
    assert found.best.power > 0.95 * Scan.run(evidence, few).best.power
    if durations is None:  # The default statistic looks closely at fewer trials.
        found = tsardi.search(time, flux, min_period=9, max_period=50)
        assert found.period == pytest.approx(period, rel=1e-4)


def test_only_a_rough_pass_takes_32_bits_for_thousands_of_nights():
    time = nightly_times(3000, 0.04)
    evidence = bls_evidence(time - time[0], 1 + noise(time), np.ones(len(time)))
    strips = make_strips(evidence, np.array(DURATIONS), STEP)
    assert pack_events(strips, 50).table.dtype == np.int64
    assert pack_events(strips, 50, rough=True).table.dtype == np.int32


def test_a_large_grid_of_physical_durations_keeps_its_highest_peak():
    """Its coarse pass tries only two of the four durations."""
    evidence, _ = seasons_with_planet(0.003)
    grid = make_grid(evidence.span, SearchSettings())
    assert grid.stride == 3
    coarse, full = (compute_periodogram(evidence, g).dips for g in (grid, grid._replace(stride=1)))
    assert grid.periods[np.argmax(coarse)] == pytest.approx(2.3, rel=1e-4)
    assert coarse.max() == pytest.approx(full.max(), rel=0.05)
    assert np.median(coarse) < np.median(full)
