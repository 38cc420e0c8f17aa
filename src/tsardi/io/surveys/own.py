"""The tables that tsardi writes, which are read back as they are."""

from tsardi.io.cells import to_labels
from tsardi.io.layout import LEVELLED_GROUP, PIXEL_COLUMNS, Layout
from tsardi.io.options import ReadOptions
from tsardi.io.table import SourceTable, header_number


def is_ours(table: SourceTable) -> bool:
    """Ours by its ``creator`` keyword or, in CSV, by the name of its group column."""
    signed = str(table.header.get("creator", "")).startswith("tsardi")
    return table.has("time", "flux", "flux_err") and (signed or table.has(LEVELLED_GROUP))


def tsardi(table: SourceTable, layout: Layout, options: ReadOptions) -> str | None:
    """Nothing is converted or levelled again, unless the user asks for other columns."""
    if not is_ours(table):
        return None
    if layout.choose_time(table.find("time"), "in days"):
        layout.time_unit = layout.time_unit or "d"
        layout.time_system = table.header.get("time_sys")
        layout.time_offset = header_number(table.header, "time_off")
    layout.choose_flux(table.find("flux"), "flux", "relative flux, taken as it is")
    untouched = options.flux_offset is None and not layout.group_labels and layout.kind != "mag"
    layout.levelled = layout.flux == table.find("flux") and untouched
    layout.meta["mag"] = header_number(table.header, "mag")
    if layout.group_labels is None and table.has(LEVELLED_GROUP):
        groups = to_labels(table[LEVELLED_GROUP])
        if groups.dtype.kind == "i" or not set(groups.tolist()) <= {"", "nan"}:
            layout.group_labels = {LEVELLED_GROUP: groups}
    layout.sites = to_labels(table["site"]) if table.has("site") else None
    layout.frames = to_labels(table["frame"]) if table.has("frame") else None
    layout.nights = to_labels(table["night_label"]) if table.has("night_label") else None
    layout.frame_weights = table.floats("frame_weight") if table.has("frame_weight") else None
    if table.has(*PIXEL_COLUMNS):
        x, y = map(table.floats, PIXEL_COLUMNS)
        layout.positions = x + 1j * y
    return "tsardi"
