import os
import runpy
import shutil
import subprocess
import sys

from icualarms.runtime import compiling, fingerprint
from icualarms.runtime.paths import PACKAGE

KERNEL = """
import callee
from icualarms.runtime.compiling import compile_cached

@compile_cached()
def double(x):
    return 2 * x
"""
USE_KERNELS = """
import numpy as np
import icualarms.forecast.arima.numba_engine
from icualarms.shapelets import kernel, matching, utility

print(kernel.__file__, kernel.describe_windows(np.zeros((1, 9)), 3).first_flat.sum())
"""
GRADIENT = """
import torch
from icualarms.attention.recurrence import attention_lstm

torch.manual_seed(0)
shapes = (4, 5, 5, 64), (1, 64), (32, 5), (96, 128), (128,), (64, 128), (128,)
inputs = [(torch.randn(shape) / 5).requires_grad_() for shape in shapes]
attention_lstm(*inputs)[0].sum().backward()
print(inputs[0].grad.tolist())
"""


def test_the_process_that_compiles_gets_the_numbers_of_those_that_load(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.check_output([sys.executable, "-c", GRADIENT], env=environment) for _ in range(2)
    )
    assert list(tmp_path.rglob("*.nbi"))
    assert first == second


def test_another_processor_or_an_edited_import_gets_its_own_cache(monkeypatch, tmp_path):
    def cache_name():
        fingerprint.user_code_digest.cache_clear()
        fingerprint._file_digest.cache_clear()
        return runpy.run_path(str(tmp_path / "kernel.py"))["double"].py_func.__qualname__

    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "callee.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    first = cache_name()
    assert cache_name() == first
    (tmp_path / "callee.py").write_text("edited = True")
    edited = cache_name()
    monkeypatch.setattr(compiling, "get_host_cpu_features", lambda: "+sse2")
    assert len({first, edited, cache_name()}) == 3


def test_kernels_run_from_a_read_only_installation_without_a_home(tmp_path):
    installed = tmp_path / "icualarms"
    shutil.copytree(PACKAGE, installed, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in a folder's place stops even root, whom permissions would not.
    for marker in list(installed.rglob("__init__.py")):
        marker.with_name("__pycache__").touch()
    (home := tmp_path / "home").touch()
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(home))
    result = subprocess.run(
        [sys.executable, "-c", USE_KERNELS],
        env=os.environ | places | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.stdout == f"{installed / 'shapelets' / 'kernel.py'} 0.0\n", result.stderr
    assert not list(tmp_path.rglob("*.nbi"))


def test_no_kernel_is_cached_in_another_way():
    caching = [file.name for file in PACKAGE.rglob("*.py") if "cache=True" in file.read_text()]
    assert caching == ["compiling.py"]
