"""Colours and shapes that stay apart for colour-blind readers (the Okabe-Ito palette)."""

from enum import IntEnum
from typing import NamedTuple

from tsardi.cleaning.result import Reason
from tsardi.vetting.verdict import Verdict

BLUE = "#0072B2"
SKY = "#56B4E9"
GREEN = "#009E73"
ORANGE = "#E69F00"
VERMILION = "#D55E00"
PURPLE = "#CC79A7"
GREY = "#8A94A0"
INK = "#1B2430"


class Look(NamedTuple):
    """A colour, and a matplotlib marker that tells the same without colour."""

    colour: str
    marker: str = "o"


class Step(IntEnum):
    """What a rule looks at. These are the paper's four steps, and every method's rules fit them."""

    ALL_FLUXES = 1
    NIGHT_MEANS = 2
    NIGHT_SCATTERS = 3
    WITHIN_NIGHTS = 4


_RULES = {
    Step.ALL_FLUXES: ("OUTLIER", "CLIPPED", "POOR_EXPOSURE"),
    Step.NIGHT_MEANS: ("NIGHT_MEAN", "OFFSET_NIGHT"),
    Step.NIGHT_SCATTERS: ("NIGHT_SCATTER", "CLIPPED_NIGHT", "NOISY_NIGHT"),
    Step.WITHIN_NIGHTS: ("OUTLIER_IN_NIGHT", "CLIPPED_IN_NIGHT", "SPIKE"),
}
STEP_OF_REASON: dict[int, Step] = {
    reason: step for step, names in _RULES.items() for reason in Reason if reason.name in names
}
_STEP_LOOKS = {
    Step.ALL_FLUXES: Look(VERMILION, "x"),
    Step.NIGHT_MEANS: Look(BLUE, "s"),
    Step.NIGHT_SCATTERS: Look(ORANGE, "D"),
    Step.WITHIN_NIGHTS: Look(INK, "+"),
}
# No method has two rules for one step, so a step's look names the reason too.
REASON_LOOKS = {
    reason: _STEP_LOOKS[STEP_OF_REASON[reason]] if reason in STEP_OF_REASON else Look(GREEN, "x")
    for reason in Reason
} | {Reason.KEPT: Look(GREY)}

VERDICT_LOOKS = {
    Verdict.PLANET: Look(GREEN, "D"),
    Verdict.SINGLE: Look(BLUE, "D"),
    Verdict.BINARY: Look(VERMILION, "s"),
    Verdict.BLEND: Look(PURPLE, "v"),
    Verdict.VARIABLE: Look(ORANGE, "^"),
    Verdict.SYSTEMATIC: Look(INK, "x"),
    Verdict.NONE: Look(GREY),
}

# For the filters of one star.
SERIES_LOOKS = (
    Look(BLUE),
    Look(ORANGE, "s"),
    Look(GREEN, "D"),
    Look(PURPLE, "v"),
    Look(SKY, "^"),
    Look(VERMILION, "x"),
    Look(GREY, "+"),
)

GROUP_LOOKS = {
    "sigma-clip": Look(VERMILION, "s"),
    "iterated-clip": Look(ORANGE, "^"),
    "paper": Look(GREEN, "D"),
    "adaptive": Look(BLUE, "o"),
    "none": Look(PURPLE, "v"),
}
