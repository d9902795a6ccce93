"""Settings that make the tests cheaper. They hold for the processes that the tests start, too."""

import gc
import os
import sys
import tempfile

# Idle threads of OpenMP and OpenBLAS spin for a while before they sleep, on cores that other test processes need.
# Each library reads its setting when it is loaded, so this file must come before NumPy.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")  # 2⁴ cycles, the least that it takes

# The Makefile installs no bytecode, and many containers forbid writing any. Each new process would then compile SciPy,
# pandas and Dask again, which takes several times as long as the test that it runs.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

# Each save of a checkpoint waits for the disk, and the tests save thousands. So their files stay in memory, if Linux
# has plenty of room there. Set TMPDIR to test on a disk.
_IN_MEMORY = "/dev/shm"
if sys.platform == "linux" and os.access(_IN_MEMORY, os.W_OK):
    room = os.statvfs(_IN_MEMORY)
    if room.f_bavail * room.f_frsize > 2 * 10**9 and not room.f_flag & os.ST_NOEXEC:  # One test runs what it compiles.
        os.environ.setdefault("TMPDIR", _IN_MEMORY)
        tempfile.tempdir = None  # pytest has already asked for it, and the answer is remembered.


def pytest_collection_finish():
    """The modules and the tests last to the end, so the garbage collector need not walk through them again."""
    gc.collect()
    gc.freeze()
