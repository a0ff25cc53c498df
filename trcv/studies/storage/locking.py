"""One writer at a time for a study file. The system drops the lock when its process dies, however it dies."""

import contextlib
import errno
import io
import os
import sys
import weakref
from collections.abc import Iterator
from pathlib import Path

from trcv.errors import StudyFileError

# What a file system without locks answers. A study then goes on unguarded, which is better than not at all.
_NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP}

if sys.platform == "win32":
    import msvcrt

    def _lock(file: io.FileIO) -> None:
        # A lock on Windows keeps readers out too, so it is taken on a byte beyond any study file's end.
        file.seek(2**30)
        try:
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        except PermissionError as error:
            raise BlockingIOError from error

else:
    import fcntl

    _locked: weakref.WeakSet[io.FileIO] = weakref.WeakSet()

    def _lock(file: io.FileIO) -> None:
        _locked.add(file)
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _close_inherited() -> None:
        """A forked child, such as a process pool's worker, would keep its parent's locks for as long as it lives."""
        for file in _locked:
            file.close()

    os.register_at_fork(after_in_child=_close_inherited)


def write_error(path: Path, error: OSError) -> StudyFileError:
    return StudyFileError(f"Cannot write {path}: {error.strerror or error}.")


@contextlib.contextmanager
def open_locked(path: Path) -> Iterator[io.FileIO]:
    """Open ``path``, new or not, to read and to append. A file left empty is removed."""
    busy = StudyFileError(f"Another study is writing {path}. Wait for it to end, or choose another file.")
    try:
        if path.exists() and not path.is_file():
            raise StudyFileError(f"Cannot write {path}: it is not an ordinary file.")
        file = io.FileIO(path, "a+")
    except OSError as error:
        raise write_error(path, error) from error
    with file:
        try:
            _lock(file)
        except BlockingIOError:
            raise busy from None
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                _remove_if_empty(path, file)
                raise StudyFileError(f"Cannot lock {path}: {error.strerror}. Choose a file on a local disk.") from error
        if not (path.exists() and os.path.samestat(os.fstat(file.fileno()), path.stat())):
            raise busy  # Its last writer has removed or replaced it since it was opened here.
        try:
            yield file
        finally:
            _remove_if_empty(path, file)


def _remove_if_empty(path: Path, file: io.FileIO) -> None:
    with contextlib.suppress(OSError):
        if os.fstat(file.fileno()).st_size == 0:
            try:
                path.unlink()  # while it is locked, so that no other study can have begun to write it
            except PermissionError:  # Windows removes only a file that nobody has open, which is as safe.
                file.close()
                path.unlink()


def read_start(file: io.FileIO, limit: int) -> bytes:
    """The first ``limit`` bytes of ``file``."""
    file.seek(0)
    with open(file.fileno(), "rb", closefd=False) as buffered:  # a raw read may stop short
        return buffered.read(limit)
