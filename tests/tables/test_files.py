"""What every reader does with a file: its path, its encoding and its size."""

import subprocess
import sys
import zipfile
from io import BytesIO

import openpyxl
import pytest

from lotterylib.tables import read_census, read_life_table, read_matrix
from lotterylib.tables._cells import files, sheet, text
from lotterylib.tables._cells import workbook as workbooks
from lotterylib.tables._cells.encodings import evident
from tests.tables.files import (
    CENSUS,
    LIFE,
    LIFE_ROWS,
    MATRIX,
    T_LIFE,
    generation_time,
    quietly,
    refusal,
    saved,
    sheets_of,
    workbook,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

READERS = {read_life_table: LIFE, read_matrix: MATRIX, read_census: CENSUS}


@pytest.mark.parametrize("read", READERS)
def test_only_files_on_this_computer_are_read(read, tmp_path):
    path = tmp_path / "data.csv"
    for address in "https://example.invalid/a.csv", "s3://bucket/a.csv", "HTTP:/a.csv":
        with pytest.raises(ValueError, match="Download it first"):
            read(address)
    for other in LIFE, 3:
        with pytest.raises(ValueError, match="file's name"):
            read(other)
    with pytest.raises(ValueError, match="folder"):
        read(tmp_path)
    with pytest.raises(FileNotFoundError):
        read(path)
    path.write_text(READERS[read])
    assert read(str(path)).reading.files == ["data.csv: utf-8, split at ','"]
    with path.open() as file:
        assert read(file).reading.files == ["data.csv: text, split at ','"]


def test_a_refusal_names_the_file(tmp_path):
    path = tmp_path / "life.csv"
    path.write_text(LIFE.replace(".6", "many"))
    with pytest.raises(ValueError, match="^life.csv, line 3, column 2"):
        read_life_table(path)


@pytest.mark.parametrize(
    ("encoding", "said"),
    [
        ("utf-8-sig", "utf-8-sig"),
        ("utf-16", "utf-16"),
        ("utf-16-le", "utf-16-le"),
        ("utf-16-be", "utf-16-be"),
        ("utf-32", "utf-32"),
        ("cp1252", "cp1252"),
        ("mac-roman", None),
        ("cp850", None),
    ],
)
def test_encodings(encoding, said):
    life = read_life_table(BytesIO(f"Données de l'île\n{LIFE}".encode(encoding)))
    assert life.generation_time == T_LIFE
    assert said is None or life.reading.files == [f"the file: {said}, split at ','"]
    assert bool(life.reading.assumed) != encoding.startswith("utf")


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        # UTF-16 has zeros in over half of one set of bytes, and under half of the other.
        (b"a\0" * 5 + b"aa" * 4, "utf-16-le"),
        (b"\0a" * 5 + b"aa" * 4, "utf-16-be"),
        (b"a\0" * 5 + b"aa" * 5, "utf-8"),
        (b"a\0" * 5 + b"\0\0" * 4, "utf-16-le"),
        (b"a\0" * 5 + b"\0\0" * 5, "utf-8"),
        (b"\0a" * 5 + b"\0\0" * 5, "utf-8"),
        (b"\0\0" * 4 + b"a\0" * 5, "utf-16-le"),
        (b"\0\0" * 5 + b"a\0" * 5, "utf-8"),
        # Damaged UTF-8 has more than two sound letters to each broken one.
        ("abc ééééé".encode() + b" \xe9 \xe9", "utf-8"),
        ("abc éééé".encode() + b" \xe9 \xe9", ""),
        ("abc \ufffd".encode(), "utf-8"),
    ],
)
def test_an_encoding_is_evident_from_most_of_the_bytes(content, encoding):
    assert evident(content) == encoding


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("łąkowa", "cp1250"),
        ("бычок", "cp1251"),
        ("ハゼ科", "shift_jis"),
        ("虾虎鱼", "gbk"),
        ("망둥어", "cp949"),
    ],
)
def test_every_reader_says_when_it_guessed_an_encoding(name, encoding):
    named = "species," + LIFE.strip().replace("\n", f"\n{name},")
    texts = named, MATRIX.replace("old", name), CENSUS.replace(",b,", f",{name},")
    for read, table in zip(READERS, texts, strict=True):
        reading = quietly(read, table.encode(encoding)).reading
        assert "is a guess" in reading.assumed[0]
        assert "not UTF-8, and was read as" in reading.warnings[0]
        read(BytesIO(table.encode(encoding)), encoding=encoding)
    assert name in read_census(BytesIO(texts[2].encode(encoding)), encoding=encoding).adults


def test_the_first_five_names_that_rest_on_a_guess_are_quoted():
    names = [f"léopard {letter}" for letter in "abcdef"]
    rows = "".join(f"2001,{name},5,1\n" for name in names)
    content = f"Île\nyear,species,adults,recruits\n{rows}".encode("cp1252")
    counts = quietly(read_census, content)
    assert list(counts.adults) == names
    assert counts.reading.warnings == [
        f"the file is not UTF-8, and was read as cp1252. If {names[:5]} are misspelt, pass "
        "encoding="
    ]
    assert not read_matrix(BytesIO(f"Île\n{MATRIX}".encode("cp1252"))).reading.warnings
    assert quietly(read_matrix, "é,b\n0,3\n.4,.7".encode("cp1252")).reading.warnings


def test_a_sign_that_a_guessed_encoding_may_have_lost_is_refused():
    content = "age,qx (‰),mx\n1,.7,0\n2+,.4,1\n".encode("mac-roman")
    said = refusal(read_life_table, content)
    assert "column 2: 'ä' could be a sign such as ‰" in said and "encoding=" in said
    life = read_life_table(BytesIO(content), encoding="mac-roman")
    assert life.death_rates == pytest.approx([0.0007, 0.0004])
    for headings in "age,qx (ä) %,mx", "age,qx,mx (ä)":
        assert quietly(read_life_table, f"{headings}\n1,.7,0\n2+,.4,1\n".encode("cp1252"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\n", "the file is empty"),
        (b"%PDF-1.4", "the file, line 1: a text table cannot hold '%PDF'"),
        (b"\n\n <html>\n", "the file, line 3: a text table cannot hold '<html'"),
        (b"1,2\n3,\x01\n", r"the file, line 2: a text table cannot hold '\x01'"),
        ("\né é é\n".encode() + b"\xe9\n", "the file, line 3: this is not utf-8"),
        (b"PK\x03\x04 cut short", "the file cannot be opened as an Excel workbook"),
        (b"\xd0\xcf\x11\xe0 cut short", "the file cannot be opened as an Excel workbook"),
    ],
)
def test_what_is_no_table_is_refused(content, message):
    assert refusal(read_life_table, content).startswith(message)


def test_the_limits_are_20_megabytes_and_a_million_cells():
    assert refusal(read_census, bytes(20_000_001)).endswith("the limit is 20 MB")
    assert refusal(read_matrix, "1,2\n" * 500_001).endswith("the limit is 1,000,000")
    packed = BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(
            "xl/worksheets/sheet1.xml", bytes(21_000_000), zipfile.ZIP_DEFLATED
        )
    said = refusal(read_life_table, packed.getvalue())
    assert "unpacks to 21 MB; the limit is 20 MB" in said and "sheet=" in said


@pytest.mark.parametrize("is_open", [False, True])
def test_a_file_is_read_whole_or_refused_and_never_cut_short(
    is_open, tmp_path, monkeypatch
):
    path = tmp_path / "life.csv"
    content = b"age,qx,bx\n1,0.5,1\n2+,0.5,321"
    path.write_bytes(content)
    for spare in range(-3, 3):
        monkeypatch.setattr(files, "MOST_BYTES", len(content) + spare)
        file = BytesIO(content) if is_open else path
        if spare < 0:
            with pytest.raises(ValueError, match="too large"):
                read_life_table(file)
        else:
            first, second = read_life_table(file).fecundity
            assert second / first == pytest.approx(321)


def test_only_the_sheets_that_are_read_count_towards_the_size(monkeypatch):
    content = saved(workbook(First=LIFE_ROWS, Second=[[1, 2]]))
    sizes = {m.filename: m.file_size for m in zipfile.ZipFile(BytesIO(content)).infolist()}
    whole = sum(sizes.values())
    for wanted, size in (None, whole), (0, whole - sizes["xl/worksheets/sheet2.xml"]):
        monkeypatch.setattr(workbooks, "MOST_BYTES", size)
        assert generation_time(content, sheet=wanted) == T_LIFE
        monkeypatch.setattr(workbooks, "MOST_BYTES", size - 1)
        assert "unpacks to" in refusal(read_life_table, content, sheet=wanted)


def shaded():
    book = workbook(Data=LIFE_ROWS)
    book.active["XFD2"].fill = openpyxl.styles.PatternFill("solid", "DDDDDD")
    return book


def merged(*ranges):
    book = workbook(Data=LIFE_ROWS + [[None], ["Note"], ["Note"]])
    book.active.merged_cells.ranges.update(map(openpyxl.worksheet.merge.CellRange, ranges))
    return book


LONE = "year,species,adults,recruits\n" + "".join(f"{i},s{i},1,1\n" for i in range(6))
SIZES = {
    "text": (read_life_table, LIFE.strip(), 12),
    "text with empty cells": (read_life_table, LIFE + ",,,,,,\n" * 9, 12),
    "brackets": (read_matrix, "[0, 3; .4 .7]", 4),
    "a shaded cell": (read_life_table, shaded(), 12),
    "a far cell": (read_life_table, workbook(Data=[*LIFE_ROWS, {8: "a"}]), 12 + 8),
    "merged cells": (read_life_table, merged("A6:B7"), 14 + 4),
    "merged beyond the last": (read_life_table, merged("B6:Z99", "X1:Z3"), 14 + 4 + 3),
    "a padded matrix": (read_matrix, "0,3,,,\n.4,.7,,,", 4),
    "blank entries": (read_matrix, "a,,,3\nb,.4,,\nc,,.5,.5\n", 12),
    "entries without a column": (read_matrix, "a13,a21,a32\n3,.4,.5\n", 2 * 9),
    "species without a row": (read_census, LONE, 6 * 6),
}


@pytest.mark.parametrize(("read", "content", "cells"), SIZES.values(), ids=SIZES)
def test_the_limit_counts_the_cells_that_must_be_held(read, content, cells, monkeypatch):
    def limit(most):
        monkeypatch.setattr(sheet, "MOST_CELLS", most)
        monkeypatch.setattr(text, "MOST_CELLS", most)

    limit(cells)
    assert quietly(read, content).reading.used
    limit(cells - 1)
    assert "too many cells" in refusal(read, content)


def test_one_long_line_does_not_widen_the_others(monkeypatch):
    monkeypatch.setattr(sheet, "MOST_CELLS", 300)
    assert len(sheets_of("1," * 200 + "\n1,2" * 50)[0].rows) == 51


def test_the_extra_is_loaded_late_and_named_when_absent(monkeypatch):
    code = "import sys, lotterylib.tables; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "openpyxl", "xlrd"} & set(loaded)
    monkeypatch.setitem(sys.modules, "openpyxl.reader.excel", None)
    with pytest.raises(ImportError, match="needs openpyxl;.*'tables' extra"):
        generation_time(b"PK\x03\x04")
    monkeypatch.setitem(sys.modules, "charset_normalizer", None)
    with pytest.raises(ImportError, match="charset_normalizer.*'tables' extra"):
        generation_time(b"\xe9\n" + LIFE.encode())
