"""Settings for processes that do nothing but our work: the command and its workers."""

import ctypes
import functools
import gc
import os
import platform

# Parameters of glibc's mallopt, and its largest threshold for mapping a block by itself.
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3
_LARGEST_ARRAY = 32 * 2**20
_KEPT_FREE = 256 * 2**20


@functools.cache
def tune_for_arrays() -> None:
    """Collect garbage seldom, and keep freed memory for the next array.

    Dask has its workers return memory at once, and asking for it again makes a day half as fast.
    """
    gc.set_threshold(50_000)
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, _LARGEST_ARRAY)
        mallopt(_TRIM_THRESHOLD, _KEPT_FREE)


def use_one_thread() -> None:
    """Call before importing NumPy. Our matrices are small, and idle BLAS threads burn a core."""
    for library in ("OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
