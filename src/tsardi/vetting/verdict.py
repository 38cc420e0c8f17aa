"""What vetting concludes."""

from enum import Enum, StrEnum, auto
from typing import NamedTuple


class Verdict(StrEnum):
    """What a signal is.

    ``PLANET`` is a significant candidate whose likeliest explanation is a planet. ``SINGLE`` is one
    transit-shaped event, which has no period yet. ``BINARY`` is an eclipsing binary, and ``BLEND``
    is another star's signal seen in this one. ``VARIABLE`` is rotation or pulsation,
    ``SYSTEMATIC`` is an effect of the observing, and ``NONE`` is nothing significant.
    """

    PLANET = "planet"
    BINARY = "binary"
    BLEND = "blend"
    VARIABLE = "variable"
    SYSTEMATIC = "systematic"
    NONE = "none"
    SINGLE = "single"


class Explanation(Enum):
    """What may have made a dip. Twins eclipse each other in turn, at twice the dips' period."""

    PLANET = auto()
    BINARY = auto()
    TWINS = auto()
    BLENDED_BINARY = auto()
    BLENDED_TWINS = auto()
    WAVE = auto()
    OBSERVING = auto()

    @property
    def verdict(self) -> Verdict:
        """A blended binary is ``BINARY``, since ``BLEND`` is for a source that can be named."""
        return {
            Explanation.PLANET: Verdict.PLANET,
            Explanation.WAVE: Verdict.VARIABLE,
            Explanation.OBSERVING: Verdict.SYSTEMATIC,
        }.get(self, Verdict.BINARY)

    @property
    def is_blended(self) -> bool:
        return self in (Explanation.BLENDED_BINARY, Explanation.BLENDED_TWINS)

    @property
    def is_twice(self) -> bool:
        return self in (Explanation.TWINS, Explanation.BLENDED_TWINS)


class Classification(NamedTuple):
    """A verdict and its reason."""

    verdict: Verdict
    reason: str


class Check(NamedTuple):
    """A figure behind a verdict.

    `limit` is a guide to where a planet's figure usually ends, and decides nothing. `verdict` is
    the one that the figure clearly favours over a planet, if any.
    """

    test: str
    figure: float
    limit: float
    verdict: Verdict | None
