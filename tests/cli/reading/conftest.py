import pytest

from sspca.cli.reading import ReadOptions, read_data


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file whose name says nothing."""

    def read(content, **options):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_data(str(path), ReadOptions(**options))

    return read
