import os
import subprocess
import sys

SCRIPT = """
import numpy as np
from ungauged.network.sweeps import topological_order
print(topological_order(np.array([-1, 0], np.int32)).tolist())
"""
# The tests may run as a user who can write anywhere, so the package's folder refuses by decree.
READ_ONLY = """
import pathlib, tempfile, ungauged
package, real = str(pathlib.Path(ungauged.__file__).parent), tempfile.TemporaryFile
def refusing(*args, dir=None, **options):
    if str(dir).startswith(package) or {everywhere}:
        raise PermissionError(dir)
    return real(*args, dir=dir, **options)
tempfile.TemporaryFile = refusing
"""


def run(home, everywhere):
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(home))
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | places
    script = READ_ONLY.format(everywhere=everywhere) + SCRIPT
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert done.stdout.strip() == b"[1, 0]", done.stderr
    return done.stderr.decode()


def test_a_read_only_package_compiles_once_and_says_so(tmp_path):
    first, second = run(tmp_path, False), run(tmp_path, False)
    assert "Compiling" in first or sys.platform == "win32"  # Windows has one cache for the user.
    assert "Compiling" not in second


def test_with_nowhere_to_keep_it_the_engine_still_runs(tmp_path):
    assert "NUMBA_CACHE_DIR" in run(tmp_path, True)
