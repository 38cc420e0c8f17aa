"""Find the input files of a batch."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path

from tsardi.core.errors import SettingError, TsardiWarning
from tsardi.io.catalogue import Catalogue
from tsardi.io.files import list_files
from tsardi.io.names import listing

AnyPath = str | os.PathLike[str]
_MOST_NAMED = 6


def find_inputs(
    paths: AnyPath | Iterable[AnyPath], out: Path | None, catalogue: Path | None = None
) -> list[Path]:
    """Absolute paths, in an order that does not depend on the order given.

    A warning names whatever else the folders hold, but for the catalogue and the output folder.
    """
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not all(isinstance(path, str | os.PathLike) for path in given):
        raise SettingError("`paths` must be files or folders; for a light curve, use tsardi.run")
    for path in map(Path, given):
        if out is not None and path.is_dir() and path.resolve() == out.resolve():
            raise SettingError(
                f"{path} is both input and output: choose another output folder, "
                f"such as {path / 'out'}"
            )
    files, skipped = list_files(given)
    if catalogue is not None:
        files = [file for file in files if file.resolve() != catalogue.resolve()]
    _say_skipped(skipped, {path.resolve() for path in (out, catalogue) if path is not None})
    if not files:
        where = ", ".join(map(str, given)) or "an empty list"
        raise SettingError(f"no light curves in {where}: name the files, or a folder of them")
    if not any(map(os.path.exists, files)):
        raise SettingError(f"{files[0]}: there is no such file or folder")
    return sorted(Path(os.path.abspath(file)) for file in files)  # noqa: PTH100


def _say_skipped(skipped: list[Path], expected: set[Path]) -> None:
    # Tables and folders come first, as they are the likeliest to hold a star after all.
    names = [
        path.name + "/" * path.is_dir()
        for path in sorted(skipped, key=lambda path: path.suffix not in ("", ".csv", ".txt"))
        if path.resolve() not in expected
    ]
    if names:
        unlike = "seem not to be light curves" if names[1:] else "seems not to be a light curve"
        message = (
            f"skipped {listing(names, _MOST_NAMED)}, which {unlike}; "
            "to read such a file, give its own path"
        )
        warnings.warn(message, TsardiWarning, stacklevel=4)


def load_catalogue(path: AnyPath | None) -> Catalogue | None:
    """Read a catalogue, and warn of what in it deserves a look."""
    if path is None:
        return None
    catalogue = Catalogue.read(Path(path))
    for caution in catalogue.cautions:
        warnings.warn(caution, TsardiWarning, stacklevel=3)
    return catalogue


def short_labels(files: list[Path]) -> list[str]:
    """Each path from the deepest folder that holds them all."""
    try:
        root = os.path.commonpath([file.parent for file in files])
    except ValueError:  # They are on different drives.
        return [file.as_posix() for file in files]
    return [file.relative_to(root).as_posix() for file in files]


def light_curve_files(
    paths: AnyPath | Iterable[AnyPath], out: AnyPath, catalogue: AnyPath | None
) -> list[Path]:
    """The input files, less the catalogue if it lies among them."""
    return find_inputs(paths, Path(out), None if catalogue is None else Path(catalogue))
