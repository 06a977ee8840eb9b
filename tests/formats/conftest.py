import pytest

from sparring.core.errors import InputError
from sparring.formats.options import ReadOptions
from sparring.formats.read import read_game


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """Unlike `tmp_path`, it may be shared by the examples of a property test."""
    return tmp_path_factory.mktemp("formats")


@pytest.fixture(scope="session")
def read(folder):
    """Save text or bytes under a name, and read it with the options given."""

    def save_and_read(data, name="game.csv", **options):
        path = folder / name
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_game([path], ReadOptions(**options))

    return save_and_read


@pytest.fixture(scope="session")
def refusal(read):
    """The message with which `read` refuses its arguments."""

    def message(*arguments, **options):
        with pytest.raises(InputError) as caught:
            read(*arguments, **options)
        return str(caught.value)

    return message
