import errno

import pytest

from cloudeval.errors import OutputError
from cloudeval.pipeline.store import locked


def test_a_file_system_without_locks_is_named(tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    with pytest.raises(OutputError, match="this file system has no locks"), locked(tmp_path):
        pass
