import csv

import pytest

from sspca.files import csv_cells


@pytest.mark.parametrize("refuses_nul", sorted({True, csv_cells._REFUSES_NUL}))
def test_nul_is_a_character_like_any_other(refuses_nul, monkeypatch):
    monkeypatch.setattr(csv_cells, "_REFUSES_NUL", refuses_nul)
    text = csv_cells.csv_text([["a\0", 1.5], ["b,\0c", 2]], quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    assert text == '"a\0",1.5\n"b,\0c",2\n'
    assert list(csv_cells.read_cells(text.splitlines())) == [["a\0", "1.5"], ["b,\0c", "2"]]
    assert list(csv_cells.read_cells(["a\0b"], "\0")) == [["a", "b"]]
