"""The wait for Numba is explained, and only when there is one."""

import os
import subprocess
import sys
from pathlib import Path

LOOPS = """
import logging, numba
from mcucam_host.decoders.shared.compiled import compiled
logging.basicConfig(level="INFO")

@compiled
def double(n):
    return 2 * n

@compiled
def triple(n):
    return 3 * n

@numba.njit
def never_cached(n):
    return n

assert double(triple(never_cached(1))) == 6
"""


def test_compiling_is_announced_once_and_not_when_it_is_cached():
    Path("mcucam_loops.py").write_text(LOOPS)
    command = [sys.executable, "-c", "import mcucam_loops"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(Path("cache").resolve())}
    runs = [subprocess.run(command, env=environment, capture_output=True, check=True) for _ in "12"]
    assert [run.stderr.count(b"compiling the codec") for run in runs] == [1, 0]


def test_a_loop_is_compiled_again_when_what_it_calls_in_another_file_changes():
    head = "from mcucam_host.decoders.shared.compiled import compiled\n"
    outer = "from inner import step\n@compiled\ndef run(n):\n    return step(n)\nprint(run(1))\n"
    Path("outer.py").write_text(head + outer)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(Path("cache").resolve())}
    for added in (1, 20):
        Path("inner.py").write_text(f"{head}@compiled\ndef step(n):\n    return n + {added}\n")
        said = subprocess.check_output([sys.executable, "-c", "import outer"], env=environment)
        assert int(said) == 1 + added
