"""What a table's columns mean."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tsardi.core.arrays import Bools, Floats, Labels

# Our own files keep their groups under this name, which also says that the flux is final.
LEVELLED_GROUP = "levelled_group"
OWN_COLUMNS = {
    "groups": LEVELLED_GROUP,
    "sites": "site",
    "frames": "frame",
    "nights": "night_label",
    "frame_weights": "frame_weight",
}
# The star's place on the detector, from which the search removes the effect of the pixel phase.
PIXEL_COLUMNS = ("x_pixel", "y_pixel")


class Brightness(NamedTuple):
    """Fluxes or magnitudes and their errors, in a unit that is this `part` of a whole one."""

    values: Floats
    error: Floats | None
    part: float


@dataclass
class Layout:
    """The choices made for one star's table.

    The user's options come first, then what its survey documents, then guesses from the names.
    Each step fills only what the earlier ones left as None.
    """

    survey: str | None = None
    time: str | None = None
    flux: str | None = None
    error: str | None = None
    error_of: str | None = None  # the flux column that the error is of, if not the chosen one
    kind: str | None = None
    time_unit: str | None = None
    days: Floats | None = None  # the times, where the survey has to compute them
    time_system: str | None = None
    time_offset: float | None = None  # time + time_offset is a Julian date
    zero_point: float | None = None  # the magnitude of unit flux
    flagged: Bools | None = None
    flag_rule: str = ""
    limits: Bools | None = None  # the rows that hold a limit, and no measurement
    group_labels: dict[str, Labels] | None = None
    sites: Labels | None = None
    frames: Labels | None = None
    nights: Labels | None = None
    frame_weights: Floats | None = None
    positions: Labels | None = None
    levelled: bool = False  # the flux is relative and final
    meta: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    def choose_flux(self, column: str | None, kind: str | None, why: str) -> None:
        """Take this column, unless the user has named one."""
        if self.flux is None and column is not None:
            self.flux, self.kind = column, self.kind or kind
            self.notes.append(f"brightness: {column}, {why}")

    def choose_groups(self, labels: dict[str, Labels]) -> None:
        """Level by these labels, unless the user has named a column."""
        if self.group_labels is None:
            self.group_labels = labels

    def flag(self, rows: Bools, rule: str) -> None:
        """Mark the rows that the survey says not to use."""
        if rows.any():
            self.flagged = rows if self.flagged is None else self.flagged | rows
            self.flag_rule = " or ".join(filter(None, (self.flag_rule, rule)))

    def state_times(self, column: str | None, system: str, offset: float | None = None) -> None:
        """Take this column unless the user has named another, and with it what it counts."""
        if self.choose_time(column, f"in {system}, by the survey's layout"):
            self.time_system, self.time_offset = system, offset

    def choose_time(self, column: str | None, why: str) -> bool:
        """Take this column, unless the user has named another; True if it is the one in use."""
        if self.time is None and column is not None:
            self.time = column
            self.notes.append(f"time: {column}, {why}")
        return column is not None and self.time == column
