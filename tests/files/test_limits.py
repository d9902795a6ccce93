"""A file that claims an absurd size, or unpacks to one, is refused in our own words and in little memory."""

import gzip
import io
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sspca.files import matrices, reader, request
from sspca.files.rows import arff, limits, pieces, workbook
from sspca.input import sizes
from tests.memory import peak_bytes

# Longer than the part of a file that decides its outline, in few rows.
TOP = b"a,b\n" + b"1,2.%b\n3,5.%b\n" % (b"0" * 40, b"0" * 40) * 500
ARFF = "@relation r\n@attribute a real\n@attribute b real\n@data\n"
BANNER = b"%%MatrixMarket matrix coordinate real general\n"


@pytest.fixture
def small_machine(monkeypatch):
    for module in (sizes, request):
        monkeypatch.setattr(module, "available_memory", lambda *_: 10**8)


@pytest.fixture
def low_limits(small_machine, monkeypatch):
    """Limits on text that are soon reached."""
    monkeypatch.setattr(limits, "_MOST_IDLE_LINES", 5000)
    monkeypatch.setattr(limits, "_IDLE_LINES_PER_ROW", 1)
    monkeypatch.setattr(limits, "_LONGEST_LINE", 3_000_000)
    monkeypatch.setattr(pieces, "_PIECE_CHARS", 1 << 14)
    monkeypatch.setattr(pieces, "_BATCH_CHARS", 1 << 18)


def assert_refused(read, content, message, **options):
    def refused():
        with pytest.raises((ValueError, MemoryError), match=message):
            read(content, **options)

    refused()  # Once for its imports.
    assert peak_bytes(refused) < 5e7


def bomb(top, unit):
    """Two gigabytes."""
    return gzip.compress(top) + gzip.compress(unit * (2 * 10**6 // len(unit))) * 1000


@pytest.mark.parametrize(
    ("top", "unit", "message"),
    [
        (b"", b"\n", "over 5,000 lines that hold no data"),
        (b"", b"% remark\n", "over 5,000 lines that hold no data"),
        (b"a,b\n1,2\n", b"\n", "over 5,000 lines that hold no data"),
        (TOP, b"\n", "over 5,000 lines that hold no data"),
        (TOP, b"# remark\n", "over 5,000 lines that hold no data"),
        (TOP, b",,,,,,\n", "over 5,000 lines that hold no data"),
        (b"@relation r\n", b"\n", "over 5,000 lines that hold no data"),
        (ARFF.encode() + b"{}\n", b"% a remark\n", "over 5,000 lines that hold no data"),
        (b"", b"#" * 10**5 + b"\n", "over 3,000,000 characters of comments"),
        (b"", b"1,", "of text on one line"),
        (TOP + b'"1\n', b"a", "a line of over 3,000,000 characters"),
        (b"id,a,b\n", b"x" * 10**4 + b",1,2\n", "the text in about"),
        (b"", b"1," * 600_000 + b"1\n", r"a table of about [\d,]+ cells needs"),
        (ARFF.encode(), b"{}" + b" " * 8 + b"\n", r"a table of about [\d,]+ rows needs"),
        (BANNER + b"3 3 1\n", b"1 1 1\n", "more than the 10 MB of text that is the limit"),
    ],
)
def test_a_small_file_that_unpacks_hugely(read, low_limits, top, unit, message):
    assert_refused(read, bomb(top, unit), message)


def test_lines_without_data_are_counted_against_those_with(read, low_limits):
    assert read(b"a,b\n" + b"1,2\n\n3,5\n\n" * 5000).values.shape == (10_000, 2)
    assert read(b"\n" * 9000 + TOP + b"\n" * 30_000, skip=9000, last_line=10_001).values.shape == (1000, 2)


def test_a_run_of_empty_lines_keeps_the_numbers_of_those_below(read):
    """The run is so long that whole pieces of the text hold nothing else."""
    with pytest.raises(ValueError, match="line 601002, column 2"):
        read(TOP + b"\n" * 600_000 + b"4,x\n")


def test_room_that_is_reserved_does_not_count_twice(read, low_limits, monkeypatch):
    left = iter([10**8])
    monkeypatch.setattr(request, "available_memory", lambda *_: next(left, 10**5))
    assert read(b"a,b\n" + b"1,2\n3,5\n" * 10**5).values.shape == (200_000, 2)


def test_too_many_attributes(read, monkeypatch):
    monkeypatch.setattr(arff, "MOST_COLUMNS", 100)
    assert_refused(read, bomb(b"@relation r\n", b"@attribute a real\n"), "over 100 attributes")


@pytest.mark.parametrize(
    "line", ["{" + "1" * 10**5 + "}", "{0 1" + " " * 10**5 + "x}", "\\'" * 10**5 + "%", "{" + "9" * 5000 + " 1}"]
)
def test_an_awkward_arff_line_takes_no_time_in_its_square(read, line):
    with pytest.raises(ValueError, match=r"data\d: line 5"):
        read(ARFF + line + "\n")


def test_a_long_column_of_dashes_takes_no_time_in_its_square(read):
    assert read("a,b,c\n" + "1,2,x\n" * 6000 + "1,3,-\n" * 40_000).names == ["a", "b"]


def npy(shape, descr="<f8"):
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(stream, {"descr": descr, "fortran_order": False, "shape": shape})
    return stream.getvalue()


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BANNER + b"3 300000000 1\n1 1 1\n", "the limit for a side is 5,000,000"),
        (npy((-1, 2)), r"claims the shape \(-1, 2\)"),
        (npy((10**400, 2)), r"claims the shape \(1.0e\+400, 2\)"),
        (b"\x93NUMPY\x02\x00\xff\xff\xff\xff{", "may be damaged"),
        (gzip.compress(npy((100, 100))), "may be damaged"),
        (npy((2, 2 * 10**6), "|u1") + bytes(4 * 10**6), "naming 2 rows and 2,000,000 columns needs 200 MB"),
        (zipped({"format.npy": npy((10**11,))}), "cut short: the array has 800,000,000,000 bytes"),
    ],
)
def test_a_header_that_claims_too_much(read, small_machine, content, message):
    assert_refused(read, content, message)


def test_an_npy_file_that_is_cut_short_is_never_mapped(read, monkeypatch):
    monkeypatch.setattr(matrices.np, "load", lambda *_, **__: pytest.fail("mapped"))
    with pytest.raises(ValueError, match="cut short: the array has 80,000,000,000 bytes, and the file holds 32"):
        read(npy((10**5, 10**5)) + bytes(32))


def test_a_library_that_runs_out_of_memory_is_answered_for(read, monkeypatch):
    monkeypatch.setattr(matrices.np, "load", lambda *_, **__: np.empty(2**60, np.uint8))
    monkeypatch.setattr(reader, "memory_allowance", lambda _: (4e9, "ulimit -v"))
    with pytest.raises(MemoryError, match=r"more than the 4 GB that is available \(limited by ulimit -v\)"):
        read(npy((2, 2)) + bytes(32))


@pytest.mark.parametrize(
    ("name", "shape", "dtype", "message"),
    [
        ("obs/_index/codes", (3, 10**9), "i1", "should be a list"),
        ("obs/_index/categories", (3 * 10**7,), "S5", "claims 30,000,000 entries"),
        ("var/_index", (3,), "S1000000000", "claims 3 entries"),
    ],
)
def test_names_that_an_hdf5_file_only_claims(read, small_machine, name, shape, dtype, message):
    names, stream = np.array([b"a", b"b", b"c"]), io.BytesIO()
    sound = {"X": np.eye(3), "obs/_index/codes": [0, 1, 2], "obs/_index/categories": names, "var/_index": names}
    with pytest.importorskip("h5py").File(stream, "w") as file:
        file.update({key: value for key, value in sound.items() if key != name})
        file.create_dataset(name, shape, dtype)
    assert_refused(read, stream.getvalue(), message)


def workbook_with(rows):
    book, stream = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    book.active.append([1, 2])
    book.save(stream)
    with zipfile.ZipFile(stream) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    return zipped({name: xml.replace(b"</sheetData>", rows + b"</sheetData>") for name, xml in members.items()})


def test_a_sheet_that_claims_a_far_row(read, low_limits):
    assert_refused(read, workbook_with(b'<row r="9999999999"/>'), "over 5,000 rows that hold no data")


def test_a_sheet_that_unpacks_hugely(read, monkeypatch):
    monkeypatch.setattr(workbook, "_SMALL_PART_BYTES", 10**6)
    assert_refused(read, workbook_with(b"<row>" + b"<c/>" * 10**6 + b"</row>"), "to 4 MB, and the limit is 300 times")


def test_parquet_text_that_is_stored_once_is_judged_as_labels_and_else_not_unpacked(read, small_machine):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    text, stream = arrow.DictionaryArray.from_arrays(np.zeros(10**5, "i4"), ["x" * 10**6]), io.BytesIO()
    parquet.write_table(arrow.table({"a": np.arange(1e5) % 7, "id": text}), stream, store_schema=False)
    assert_refused(read, stream.getvalue(), "labelling 100,000 rows needs 100 GB", labels="id")
    assert_array_equal(read(stream.getvalue()).values[:, 0], np.arange(1e5) % 7)
