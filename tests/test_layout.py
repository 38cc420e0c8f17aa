import os
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import tsardi

SOURCE = Path(tsardi.__file__).parent


def test_no_module_hides_a_public_name():
    modules = {module.name for module in pkgutil.iter_modules(tsardi.__path__)}
    assert "detection" in modules
    assert not modules & set(tsardi.__all__)


def test_a_kernel_is_compiled_again_when_one_in_another_package_changes(tmp_path):
    package = tmp_path / "tsardi"
    shutil.copytree(SOURCE / "core", package / "core", ignore=shutil.ignore_patterns("__py*"))
    (package / "__init__.py").touch()
    head = "from tsardi.core.compiled import allocation_free as kernel\n"
    caller = "from tsardi.core.inner import inner\n@kernel\ndef outer():\n    return inner()\n"
    (package / "outer.py").write_text(head + caller)
    for value in ("1", "22"):
        (package / "core/inner.py").write_text(f"{head}@kernel\ndef inner():\n    return {value}\n")
        script = "from tsardi.outer import outer; print(outer())"
        printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
        assert printed.strip() == value


def test_the_command_starts_without_the_heavy_libraries():
    script = "import sys, tsardi.cli; print({'numpy', 'numba', 'astropy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_kernels_are_cached_when_their_folder_cannot_be_written(tmp_path):
    (tmp_path / "kernels.py").write_text(
        "from tsardi.core.compiled import allocation_free as kernel\n"
        "@kernel\ndef double(x):\n    return 2 * x\n"
    )
    (tmp_path / "__pycache__").touch()  # a file in its place stops even root
    script = "from kernels import double; print(double(2), len(double.stats.cache_hits))"
    home = {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
    runs = [
        subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=os.environ | home)
        for _ in range(2)
    ]
    assert [run.split() for run in runs] == [[b"4", b"0"], [b"4", b"1"]]
