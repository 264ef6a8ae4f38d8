"""The cache of compiled code, tried on a package of two small files."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.long

ENTRY = """
from orlib.compiling import entry
from shop.prices import PRICE

@entry
def cost(count):
    return PRICE * count
"""
RUN = "from shop.engine.cost import cost; print(cost(2), sum(cost.stats.cache_hits.values()))"


@pytest.fixture
def run_shop(tmp_path):
    (tmp_path / "shop/engine").mkdir(parents=True)
    (tmp_path / "shop/engine/cost.py").write_text(ENTRY)
    (tmp_path / "shop/prices.py").write_text("PRICE = 3")
    settings = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}

    def run(**others):
        """The result, and whether it came from the cache."""
        command = [sys.executable, "-c", RUN]
        printed = subprocess.check_output(command, cwd=tmp_path, env=os.environ | settings | others)
        return tuple(map(int, printed.split()))

    assert run() == (6, 0)
    return run


def test_a_changed_constant_in_another_folder_is_noticed(run_shop, tmp_path):
    assert run_shop() == (6, 1)
    (tmp_path / "shop/prices.py").write_text("PRICE = 4")
    assert run_shop() == (8, 0)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_compiled_again_and_mended(run_shop, tmp_path, suffix):
    (file,) = tmp_path.glob(f"cache/*/*.{suffix}")
    file.write_bytes(file.read_bytes()[:40])
    assert [run_shop(), run_shop()] == [(6, 0), (6, 1)]


def test_work_goes_on_where_the_cache_can_be_neither_read_nor_written(run_shop, tmp_path):
    for file in list(tmp_path.glob("cache/*/*.nb?")):
        file.unlink()
        file.mkdir()
    assert run_shop() == (6, 0)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have other cache folders")
def test_by_default_nothing_is_tried_beside_the_source(run_shop, tmp_path):
    default = {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(tmp_path / "user")}
    assert [run_shop(**default), run_shop(**default)] == [(6, 0), (6, 1)]
    assert list(tmp_path.glob("user/orlib-compiled/*/*.nbc"))
    assert not (tmp_path / "shop/engine/__pycache__").exists()
