import errno
import warnings

import pytest

from cloudeval.errors import DataWarning, OutputError
from cloudeval.pipeline.store import locked


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_a_file_system_without_locks_is_named(tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(code, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    # Whether the run can go on depends on the version of filelock.
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataWarning)
        with pytest.raises((OutputError, DataWarning), match="has no locks"), locked(tmp_path):
            pass
