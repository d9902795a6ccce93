from itertools import count
from types import SimpleNamespace

import pytest

from sspca.cli.flag_spelling import FlagSpelling
from sspca.files.reader import read_file
from sspca.files.request import ReadOptions
from sspca.input.spelling import spelled


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file whose name says nothing, with messages as the command line has them."""

    numbers = count()

    def read(content, **options):
        path = tmp_path / f"data{next(numbers)}"  # Windows cannot rewrite a file that is still mapped
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with spelled(FlagSpelling()):
            table, kind, _, warnings, _ = read_file(str(path), ReadOptions(**options))
        return SimpleNamespace(
            values=table.values,
            names=list(table.names),
            labels=table.labels and list(table.labels),
            kind=kind,
            notes=[note for note in table.notes if note not in warnings],
            warnings=warnings,
        )

    return read
