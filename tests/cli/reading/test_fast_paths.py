"""The fast readers against the plain one, which takes each cell from the csv module to float()."""

import re
import subprocess
import sys
from itertools import product
from unittest.mock import Mock

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sspca.cli.reading import ReadOptions, delimited, plain, read_data, shortcut
from tests.memory import with_peak_bytes

PLAIN = re.compile(r"-?\d+(\.\d*)?([eE][-+]?\d+)?")


def convert(numbers, n_cells):
    converter = plain.Converter()
    converter.add(numbers)
    return converter.take(n_cells)


@pytest.mark.parametrize("has_fast_reader", {plain._HAS_FAST_READER, False})
def test_every_short_cell_is_taken_out_or_read_as_python_does(monkeypatch, has_fast_reader):
    monkeypatch.setattr(plain, "_HAS_FAST_READER", has_fast_reader)
    cells = ["".join(chars) for length in range(6) for chars in product("07.-+eE x", repeat=length)]
    numbers, screened = plain.screen("".join(f"{cell},1\n" for cell in cells), ",", ".", 2, None)
    assert screened.odd_cells == [cell for cell in cells if not PLAIN.fullmatch(cell)]
    assert [cells[place // 2] for place in screened.odd_places] == screened.odd_cells
    expected = [[float(cell) if PLAIN.fullmatch(cell) else 0, 1] for cell in cells]
    assert_array_equal(convert(numbers, 2 * len(cells)).reshape(-1, 2), expected)


def test_runs_of_digits_across_words(read):
    cells = ["1" * before + "." + "3" * after for before in (1, 63, 64, 65, 200) for after in range(0, 140, 7)]
    assert_array_equal(read("a,b\n" + "".join(f"{cell},1\n" for cell in cells)).values[:, 0], list(map(float, cells)))


@pytest.mark.parametrize("path", ["screened", "arrow", "pandas"])
def test_seventeen_digits_are_read_exactly(read, monkeypatch, path):
    if path != "screened":
        take_the_short_cut(monkeypatch, path)
    rng = np.random.default_rng(0)
    values = rng.normal(size=(500, 8)) * 10.0 ** rng.integers(-300, 300, (500, 8))
    assert_array_equal(
        read("\n".join(",".join(map(repr, row)) for row in values.tolist()), header=False).values, values
    )


def messy_table(rng):
    sep, decimal = [(",", "."), (";", ","), ("\t", "."), (" ", "."), (";", ".")][rng.integers(5)]
    width, label = rng.integers(2, 6), rng.choice(["", "s{}", '"é{}"'])
    text_column = rng.integers(1, 2 * width)
    rows = [
        [label.format(i)] * bool(label)
        + [f"{x:.{rng.integers(5, 9)}g}".replace(".", decimal) for x in rng.normal(size=width)]
        for i in range(60)
    ]
    for row in rows:
        row[text_column:text_column] = ["cat"] * int(text_column < width)
    odd = [
        "",
        "NA",
        "nan",
        "x",
        "1-2",
        "+3",
        " 4",
        '"5"',
        '"a,b"',
        '"a\nb"',
        '"',
        "#",
        "1e",
        "inf",
        "7\t",
        "1 000",
        "\n",
    ]
    for _ in range(rng.integers(3)):
        rows[rng.integers(60)][rng.integers(width)] = rng.choice(odd)
    if rng.random() < 0.3:
        rows.insert(
            rng.integers(60), [[], ["# note"], [""] * len(rows[0]), ["#"] + ["a"] * (len(rows[0]) - 1)][rng.integers(4)]
        )
    ending = rng.choice(["\n", "\n", "\r\n", sep + "\n"])
    return "".join(sep.join(row) + ending for row in [[f"c{j}" for j in range(len(rows[-1]))], *rows])


def outcome(read, content, **options):
    try:
        data = read(content, missing="mean", **options)
    except ValueError as error:
        return str(error)
    return data.values.round(12).tolist(), data.names, list(data.labels), data.notes, data.warnings


def take_the_short_cut(monkeypatch, library):
    monkeypatch.setattr(shortcut, "_MIN_BYTES", 1)
    monkeypatch.setattr(shortcut, "_SLAB_BYTES", 500)
    monkeypatch.setattr(shortcut, "_PIECE_BYTES", 70)
    if library == "arrow":
        pytest.importorskip("pyarrow")
    else:
        pytest.importorskip("pandas", minversion="3.1")
        monkeypatch.setattr(shortcut, "_by_arrow", Mock(side_effect=ImportError))


@pytest.mark.parametrize("library", ["arrow", "pandas"])
@pytest.mark.parametrize("row", ["7,8", "7,8,x,9", "7,,x", "True,8,x", '7,8,"x,y"', "7\0,8,x", "1" * 400 + ",8,x", ""])
def test_a_short_cut_gives_up_at_one_odd_row_far_down(read, monkeypatch, library, row):
    content = "a,b,kind\n" + "1,2.5,x\n3,5.5,y\n" * 3000 + row + "\n4,1.5,x\n"
    expected = outcome(read, content)
    take_the_short_cut(monkeypatch, library)
    assert outcome(read, content) == expected


@pytest.mark.parametrize("library", ["arrow", "pandas"])
@pytest.mark.parametrize(
    "top", ["", "\ufeff", "a,b\n", "a,b\r", "# x\ra,b\n", "# x\r\r\n0,1\n", f"#{'x' * 900}\n0,1\n"], ids=len
)
def test_a_short_cut_loses_no_row_to_line_endings(read, monkeypatch, library, top):
    rows = [f"{i % 7}.5,{i % 11}" for i in range(400)]
    contents = [top + ending.join(rows) + last for ending in ("\n", "\r\n", "\r") for last in ("", ending)]
    contents.append(top + "\n".join(rows).replace("3\n", "3\r"))
    expected = [outcome(read, content) for content in contents]
    assert {len(values) for values, *_ in expected} == {400}
    take_the_short_cut(monkeypatch, library)
    assert [outcome(read, content) for content in contents] == expected


def test_blank_lines_get_no_room_in_the_short_cut(read, monkeypatch):
    take_the_short_cut(monkeypatch, "arrow")
    monkeypatch.setattr(shortcut, "_SLAB_BYTES", 1 << 16)
    content = "".join(",".join([f"{i}.5"] * 500) + "\n" for i in range(20)) + "\n" * 50_000
    shape, peak = with_peak_bytes(lambda: read(content).values.shape)
    assert shape == (20, 500)
    assert peak < 50_000 * 500 * 8 / 4


def test_pyarrow_reads_without_importing_pandas(tmp_path):
    pytest.importorskip("pyarrow")
    (tmp_path / "data.csv").write_text("name,a,b\n" + "s,1,2.5\nt,3,5.5\n" * 50)
    program = (
        "import sys; from sspca.cli.reading import ReadOptions, read_data, shortcut; shortcut._MIN_BYTES = 1;"
        "read_data(sys.argv[1], ReadOptions()); print('pyarrow' in sys.modules, 'pandas' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", program, tmp_path / "data.csv"], text=True)
    assert printed.split() == ["True", "False"]


@pytest.mark.parametrize("library", ["arrow", "pandas"])
def test_a_leading_space_is_no_empty_label(read, monkeypatch, library):
    take_the_short_cut(monkeypatch, library)
    with pytest.raises(ValueError, match="line 6002, column 3 is absent"):
        read("name a b\n" + "s 1 2.5\nt 3 5.5\n" * 3000 + " 7 8\n")


@pytest.mark.parametrize("path", ["screened", "arrow", "pandas"])
def test_messy_tables_give_the_same_values_or_the_same_error(read, monkeypatch, path):
    if path != "screened":
        take_the_short_cut(monkeypatch, path)
    monkeypatch.setattr(delimited, "_SAMPLE_CHARS", 300)
    rng, used = np.random.default_rng(1), []
    module, name = (plain, "screen") if path == "screened" else (delimited, "read_whole")
    fast = getattr(module, name)

    def counting(*args):
        used.append(fast(*args))
        return used[-1]

    for _ in range(80):
        content, transpose = messy_table(rng), bool(rng.random() < 0.2)
        with monkeypatch.context() as patch:
            patch.setattr(plain, "screen", lambda *args: None)
            patch.setattr(delimited, "read_whole", lambda *args: False)
            expected = outcome(read, content, transpose=transpose)
        with monkeypatch.context() as patch:
            patch.setattr(module, name, counting)
            patch.setattr(delimited, "_PIECE_CHARS", 400)
            patch.setattr(delimited, "_BATCH_CHARS", 1000)
            assert outcome(read, content, transpose=transpose) == expected, content
    assert sum(map(bool, used)) >= 10


def test_memory_is_in_proportion_to_the_matrix(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_PIECE_CHARS", 1 << 15)
    monkeypatch.setattr(delimited, "_BATCH_CHARS", 1 << 17)
    path = tmp_path / "data.csv"
    path.write_text(("0.123456789," * 99 + "text," + "7.5," * 99 + "1\n") * 4000)
    values, peak = with_peak_bytes(lambda: read_data(str(path), ReadOptions()).values)
    assert values.shape == (4000, 199)
    assert peak < 1.8 * values.nbytes


def test_a_file_too_large_is_refused_from_its_start(read, monkeypatch):
    monkeypatch.setattr(delimited, "_BATCH_CHARS", 1 << 18)
    with pytest.raises(MemoryError, match=r"about [\d,]+ rows of 2 columns would take [78]\.?\d* MB"):
        read("a,b\n" + "1,2\n5,3\n" * 250_000 + "ragged\n", memory_limit=10**6)
