"""New directories for commands that were given none, safe when several start at once."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sparring.core.errors import InputError


def claim_directory(parent: Path, stem: str) -> Path:
    """Make the first `parent/stem-N` that does not exist. No two callers get the same."""
    number = 1
    while True:
        directory = parent / f"{stem}-{number}"
        try:
            directory.mkdir(parents=True)
        except FileExistsError as error:
            if error.filename != str(directory):  # the parent is a broken link
                raise unwritable(directory, error) from None
            number += 1
        except OSError as error:
            raise unwritable(directory, error) from None
        else:
            return directory


@contextmanager
def given_or_claimed(given: Path | None, parent: Path, stem: str) -> Iterator[Path]:
    """The given directory, or else a claimed one, which is removed if the block leaves it empty."""
    if given is not None:
        yield given
        return
    had_parent = parent.exists()
    directory = claim_directory(parent, stem)
    try:
        yield directory
    finally:
        with suppress(OSError):  # not empty
            directory.rmdir()
            if not had_parent:
                parent.rmdir()


def unwritable(directory: Path, error: OSError) -> InputError:
    """The refusal of a directory that cannot be made or written."""
    return InputError(f"Cannot write to {directory}: {error.strerror}. Choose another directory.")
