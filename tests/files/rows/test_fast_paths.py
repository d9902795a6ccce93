"""The fast readers against the plain one, which takes each cell from the csv module to float()."""

import re
import subprocess
import sys
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sspca.files.reader import read_file
from sspca.files.request import ReadOptions
from sspca.files.rows import arrow_csv, delimited, pieces, plain_numbers
from tests.memory import with_peak_bytes

PLAIN = re.compile(r"-?\d+(\.\d*)?([eE][-+]?\d+)?")
# The outline is judged on the top of a file, cell by cell. Long numbers fill that top with few cells.
LONG = "2.5" + "0" * 40


def convert(numbers, n_cells):
    converter = plain_numbers.Converter()
    converter.add(numbers)
    return converter.take(n_cells)


@pytest.mark.parametrize("has_fast_reader", {plain_numbers._HAS_FAST_READER, False})
def test_every_short_cell_is_taken_out_or_read_as_python_does(monkeypatch, has_fast_reader):
    monkeypatch.setattr(plain_numbers, "_HAS_FAST_READER", has_fast_reader)
    cells = ["".join(chars) for length in range(6) for chars in product("07.-+eE x", repeat=length)]
    numbers, screened = plain_numbers.screen("".join(f"{cell},1\n" for cell in cells), ",", ".", 2, None)
    assert screened.odd_cells == [cell for cell in cells if not PLAIN.fullmatch(cell)]
    assert [cells[place // 2] for place in screened.odd_places] == screened.odd_cells
    expected = [[float(cell) if PLAIN.fullmatch(cell) else 0, 1] for cell in cells]
    assert_array_equal(convert(numbers, 2 * len(cells)).reshape(-1, 2), expected)


def test_runs_of_digits_across_words(read, monkeypatch):
    taken = watch(monkeypatch, "screened")
    cells = ["1" * before + "." + "3" * after for before in (1, 63, 64, 65, 200) for after in range(0, 140, 7)]
    assert_array_equal(read("a,b\n" + "".join(f"{cell},1\n" for cell in cells)).values[:, 0], list(map(float, cells)))
    assert taken == [True]


@pytest.mark.parametrize("path", ["screened", "arrow"])
def test_seventeen_digits_are_read_exactly(read, monkeypatch, path):
    taken = watch(monkeypatch, path)
    rng = np.random.default_rng(0)
    values = rng.normal(size=(500, 8)) * 10.0 ** rng.integers(-300, 300, (500, 8))
    content = "\n".join(",".join(map(repr, row)) for row in values.tolist())
    assert_array_equal(read(content, header=False).values, values)
    assert taken == [True]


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
        return str(error).partition(": ")[2]
    return data.values.round(12).tolist(), data.names, data.labels, data.notes, data.warnings


@pytest.fixture
def by_definition(read, monkeypatch):
    """The outcome with no fast path."""

    def by_definition(content, **options):
        with monkeypatch.context() as patch:
            patch.setattr(plain_numbers, "screen", lambda *args: None)
            patch.setattr(delimited, "read_by_arrow", lambda *args: False)
            return outcome(read, content, **options)

    return by_definition


def watch(monkeypatch, path):
    """Open a fast path to small files. The list that is returned says, for each try, whether the path took the text."""
    if path == "arrow":
        pytest.importorskip("pyarrow")
        monkeypatch.setattr(arrow_csv, "_MIN_BYTES", 1)
        monkeypatch.setattr(arrow_csv, "_SLAB_BYTES", 500)
        monkeypatch.setattr(arrow_csv, "_PIECE_BYTES", 70)
    module, name = (delimited, "read_by_arrow") if path == "arrow" else (plain_numbers, "screen")
    fast, taken = getattr(module, name), []

    def watched(*args):
        found = fast(*args)
        taken.append(bool(found))
        return found

    monkeypatch.setattr(module, name, watched)
    return taken


@pytest.mark.parametrize("row", ["7,8", "7,8,x,9", "7,,x", "True,8,x", '7,8,"x,y"', "7\0,8,x", "1" * 400 + ",8,x", ""])
@pytest.mark.slow
def test_arrow_gives_the_same_with_one_odd_row_far_down(read, by_definition, monkeypatch, row):
    regular = "a,b,kind\n" + f"1,{LONG},x\n3,1{LONG},y\n" * 500
    taken = watch(monkeypatch, "arrow")
    read(regular)
    assert outcome(read, f"{regular}{row}\n4,1.5,x\n") == by_definition(f"{regular}{row}\n4,1.5,x\n")
    assert taken == [True, row.startswith("111") or "x,y" in row]


@pytest.mark.parametrize(
    "top", ["", "\ufeff", "a,b\n", "a,b\r", "# x\ra,b\n", "# x\r\r\n0,1\n", f"#{'x' * 900}\n0,1\n"], ids=len
)
def test_arrow_loses_no_row_to_line_endings(read, by_definition, monkeypatch, top):
    rows = [f"{i % 7}.5,{i % 11}" for i in range(400)]
    contents = [top + ending.join(rows) + last for ending in ("\n", "\r\n", "\r") for last in ("", ending)]
    contents.append(top + "\n".join(rows).replace("3\n", "3\r"))
    expected = list(map(by_definition, contents))
    assert {len(values) for values, *_ in expected} == {400}
    taken = watch(monkeypatch, "arrow")
    assert [outcome(read, content) for content in contents] == expected
    assert taken == ["\r" not in top] * 4 + [False] * 3


@pytest.mark.slow
def test_arrow_gives_blank_lines_no_room(read, monkeypatch):
    taken = watch(monkeypatch, "arrow")
    monkeypatch.setattr(arrow_csv, "_SLAB_BYTES", 1 << 16)
    content = "".join(",".join([f"{i}.5"] * 500) + "\n" for i in range(20))
    read(content)
    shape, peak = with_peak_bytes(lambda: read(content + "\n" * 50_000).values.shape)
    assert (shape, taken) == ((20, 500), [True, False])
    assert peak < 50_000 * 500 * 8 / 4


@pytest.mark.slow
def test_pyarrow_reads_without_importing_pandas(tmp_path):
    pytest.importorskip("pyarrow")
    (tmp_path / "data.csv").write_text("name,a,b\n" + "s,1,2.5\nt,3,5.5\n" * 50)
    program = (
        "import sys; from sspca.files.rows import arrow_csv, delimited; arrow_csv._MIN_BYTES = 1;"
        "del delimited.feed; from sspca.files.reader import ReadOptions, read_file;"
        "read_file(sys.argv[1], ReadOptions()); print('pyarrow' in sys.modules, 'pandas' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", program, tmp_path / "data.csv"], text=True)
    assert printed.split() == ["True", "False"]


def test_a_leading_space_is_no_empty_label(read, monkeypatch):
    taken = watch(monkeypatch, "arrow")
    regular = "name a b\n" + f"s 1 {LONG}\nt 3 1{LONG}\n" * 500
    read(regular)
    with pytest.raises(ValueError, match="line 1002, column 3 is absent"):
        read(regular + " 7 8\n")
    assert taken == [True, False]


@pytest.mark.parametrize("path", ["screened", "arrow"])
@pytest.mark.slow
def test_messy_tables_give_the_same_values_or_the_same_error(read, by_definition, monkeypatch, path):
    taken = watch(monkeypatch, path)
    monkeypatch.setattr(delimited, "_SAMPLE_CHARS", 300)
    rng = np.random.default_rng(1)
    for _ in range(80):
        content, transpose = messy_table(rng), bool(rng.random() < 0.2)
        expected = by_definition(content, transpose=transpose)
        with monkeypatch.context() as patch:
            patch.setattr(pieces, "_PIECE_CHARS", 400)
            patch.setattr(pieces, "_BATCH_CHARS", 1000)
            assert outcome(read, content, transpose=transpose) == expected, content
    assert sum(taken) >= 10


def test_memory_is_in_proportion_to_the_matrix(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "_PIECE_CHARS", 1 << 15)
    monkeypatch.setattr(pieces, "_BATCH_CHARS", 1 << 17)
    path = tmp_path / "data.csv"
    path.write_text(("0.123456789," * 99 + "text," + "7.5," * 99 + "1\n") * 4000)
    values, peak = with_peak_bytes(lambda: read_file(str(path), ReadOptions()).table.values)
    assert values.shape == (4000, 199)
    assert peak < 1.8 * values.nbytes


def test_a_file_too_large_is_refused_from_its_start(read, monkeypatch):
    monkeypatch.setattr(pieces, "_BATCH_CHARS", 1 << 18)
    with pytest.raises(MemoryError, match=r"about [\d,]+ rows of 2 columns would take [78]\.?\d* MB"):
        read("a,b\n" + "1,2\n5,3\n" * 250_000 + "ragged\n", memory_limit=10**6)
