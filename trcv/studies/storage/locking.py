"""One writer at a time for a study file. The system drops the lock when its process dies, however it dies."""

import contextlib
import io
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from trcv.errors import StudyFileError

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

    def _lock(file: io.FileIO) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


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
            if not os.path.samestat(os.fstat(file.fileno()), path.stat()):  # removed or replaced since it was opened
                raise busy
        except (BlockingIOError, FileNotFoundError):
            raise busy from None
        except OSError as error:
            raise StudyFileError(f"Cannot lock {path}: {error.strerror}. Choose a file on a local disk.") from error
        try:
            yield file
        finally:
            with contextlib.suppress(OSError):
                if os.fstat(file.fileno()).st_size == 0:
                    path.unlink()


def read_start(file: io.FileIO, limit: int) -> bytes:
    """The first ``limit`` bytes of ``file``."""
    file.seek(0)
    data = b""
    while block := file.read(limit - len(data)):
        data += block
    return data
