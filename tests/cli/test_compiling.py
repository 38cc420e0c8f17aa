"""When the first run's helper starts."""

import pytest

from tsardi.cli import compiling


@pytest.mark.parametrize(
    ("is_cached", "has_spare_core", "expected"),
    [(False, True, 1), (True, True, 0), (False, False, 0)],
)
def test_the_helper_starts_at_once_only_with_an_empty_cache_and_a_spare_core(
    tmp_path, monkeypatch, is_cached, has_spare_core, expected
):
    started = []
    monkeypatch.setattr(compiling, "_start_helper", started.append)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    if is_cached:
        (tmp_path / "noise_0").mkdir()
        (tmp_path / "noise_0/kalman._whiten.nbi").touch()
    with compiling.watch_compiling(has_spare_core=has_spare_core):
        assert len(started) == expected
