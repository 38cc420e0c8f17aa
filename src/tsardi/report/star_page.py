"""One star's part of the report: a script that hands its charts to the page."""

import json
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from tsardi.core.barycentric import time_label
from tsardi.report.chart import Chart
from tsardi.report.checks import check_cells, likely_explanations
from tsardi.report.curve_charts import CurveCharts
from tsardi.report.encoding import ChartEncoder
from tsardi.report.glossary import REASON_MEANINGS
from tsardi.report.parts import part_rows
from tsardi.report.signal_charts import FoldCharts, folds, is_fitted, periodogram
from tsardi.report.variation_charts import orbit_folds, variation_folds
from tsardi.results import Result, Signal
from tsardi.version import __version__
from tsardi.vetting.verdict import Verdict

_FIRST_LINE = f"// Charts for report.html, by tsardi {__version__}, layout 3\n".encode()
_MOST_DOTS = 30_000


class Section(NamedTuple):
    """Rows of charts; each row is named by the CSS class that sets its charts' width.

    `terms` are words in the charts' legends, each with its meaning.
    """

    title: str
    note: str
    rows: list[tuple[str, list[Chart]]]
    terms: tuple[tuple[str, str], ...] = ()
    is_printed: bool = True


def star_script(name: str, result: Result, notes: list[str]) -> bytes:
    """A page that is opened from disk may load scripts, but no JSON."""
    encoder = ChartEncoder(_MOST_DOTS)

    def encoded(sections: Iterable[Section]) -> list[dict[str, Any]]:
        return [
            section._asdict()
            | {"rows": [(width, list(map(encoder.encode, row))) for width, row in section.rows]}
            for section in sections
        ]

    dips: list[dict[str, Any]] = []
    for signal, fold in zip(result.signals or [None], folds(result), strict=True):
        checks = signal.checks if signal else ()
        dips.append(
            {
                "sections": encoded(_dip_sections(result, signal, fold)),
                "checks": list(map(check_cells, checks)),
                "explanations": likely_explanations(checks),
            }
        )
    star = {
        "name": name,
        "notes": notes,
        "timeSystem": time_label(result.original.meta),
        "signals": dips if result.signals else [],
        "dip": None if result.signals else dips[0],
        "variation": encoded(_variation_sections(result)),
        "sections": encoded(_cleaning_sections(result)),
        "parts": part_rows(result),
        "arrays": encoder.arrays,
    }
    return _FIRST_LINE + f"receiveStar({json.dumps(star, separators=(',', ':'))});\n".encode()


def is_current(script: Path) -> bool:
    """Whether this version wrote the script, so that its page can read it."""
    with script.open("rb") as file:
        return file.readline() == _FIRST_LINE


def _dip_sections(result: Result, signal: Signal | None, fold: FoldCharts) -> Iterator[Section]:
    """The charts of a signal, or with None those of the best dip."""
    if signal and not is_fitted(signal):
        note = "No transit is fitted to a binary that was found by the shape of its whole curve."
        yield Section("", note, [("halves", orbit_folds(result, signal))])
        return
    after = fold.transit()._replace(title="Transit, after cleaning")
    before = fold.before(result.original, result.cleaning.reason)
    note = (
        "The flux after cleaning is what the search saw: cotrended, with slow variability removed. "
        "The flux before cleaning is as it was read."
        + (" The other signals' events are left out." if len(result.signals) > 1 else "")
    )
    if signal and signal.verdict == Verdict.SINGLE:
        yield Section(
            "", note, [("thirds", [after, fold.surroundings(), before, *fold.by_filter()])]
        )
        return
    power = periodogram(signal.search if signal else result.search)
    others = [before, power, *fold.by_filter()]
    yield Section(
        "",
        f"{note} A planet gives the same depth every time, and next to no second dip.",
        [
            ("halves", [after, fold.orbit()]),
            ("fourths", [*fold.odd_even(), fold.secondary(), fold.depths()]),
            ("halves" if len(others) == 2 else "thirds", others),
        ],
    )
    # A star that was never vetted is left to the reader to judge.
    if result.verdict is None or (
        signal and (signal.verdict == Verdict.PLANET or signal is result.signals[0])
    ):
        yield Section(
            "Transit by transit",
            "The transits that weigh most in the fold, each under the date of its night's evening "
            f"and above its mid-time ({time_label(result.original.meta)}).",
            [("quarters", fold.single_transits())],
        )


def _variation_sections(result: Result) -> Iterator[Section]:
    is_shown = any(
        math.isclose(signal.fit.period, result.variability_period, rel_tol=1e-3)
        for signal in result.signals
        if not is_fitted(signal)
    )
    if math.isfinite(result.variability_period) and not is_shown:
        note = (
            "The kept points, with phase 0 at the faintest. Where every other cycle has another "
            "shape, the true period may be twice as long."
        )
        yield Section("", note, [("halves", variation_folds(result))])


def _cleaning_sections(result: Result) -> Iterator[Section]:
    curve = CurveCharts(result.cleaning)
    reasons = [reason for reason in result.cleaning.counts if reason in REASON_MEANINGS]
    yield Section(
        "The light curve, and what cleaning rejected",
        _cleaning_note(result),
        [("whole", [curve.curve("time")]), ("whole screen", [curve.curve("number")])],
        tuple((reason.description.capitalize(), REASON_MEANINGS[reason]) for reason in reasons),
    )
    if result.cleaning.method != "paper":
        return
    yield Section(
        "Step by step",
        "Each step shows the points that are left for it to judge. "
        "Step 4 shows the nights in which it rejects most, "
        f"from their first times ({time_label(result.original.meta)}).",
        [
            ("whole", [curve.all_fluxes()]),
            ("halves", [curve.night_means(), curve.night_scatters()]),
            ("quarters", curve.sample_nights()),
        ],
        is_printed=False,
    )


def _cleaning_note(result: Result) -> str:
    cleaning = result.cleaning
    ending = str(cleaning.status)
    if cleaning.mf_i is not None and cleaning.mf_n is not None:
        ending += f", mf_I {cleaning.mf_i:g}, mf_N {cleaning.mf_n:g}"
    n_invalid = (~cleaning.source.valid).sum()
    return (
        f"Cotrending: {result.cotrend}. Cleaning: {cleaning.method} ({ending}). "
        f"Kept {cleaning.keep.sum():,} of {len(cleaning.keep):,} rows."
        + (f" Invalid rows ({n_invalid:,}) are not drawn." if n_invalid else "")
    )
