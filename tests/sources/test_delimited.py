import gzip

import pytest

from icualarms.errors import InputError
from icualarms.sources.tables.cells import parse_number
from icualarms.sources.tables.table import read_small_table

TEXT = 'name,size,note\nZoë,1,"a, ""b"""\nBo,2,\n'
ROWS = [["Zoë", "1", 'a, "b"'], ["Bo", "2", ""]]


def read(folder, content):
    path = folder / "table.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_small_table(path, ["name", "size"], ["note", "absent"])


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        gzip.compress(TEXT.encode(), mtime=0),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        '"NOTE";Other; Size ;Name\n"a, ""b""";x;1; Zoë\n;;2;Bo',
        TEXT.replace("2,\n", "2\n"),
        TEXT.replace("Bo", "name,size,note\nBo"),
    ],
)
def test_each_form_gives_the_same_cells(content, tmp_path):
    assert read(tmp_path, content).to_numpy().tolist() == ROWS


def test_rows_keep_their_line_numbers(tmp_path):
    table = read(tmp_path, "Sizes, by name\n\n" + TEXT.replace("Bo", ",,\n\nBo"))
    assert table.index.tolist() == [4, 7]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("1,2\n", "no CSV header"),
        (TEXT.replace("size", "sise"), r"size is missing \(found: name, sise, note\)"),
        (TEXT.replace("note", "Size"), "size occurs twice"),
        (TEXT + "Al,3,,4\n", "line 4: 4 cells"),
        (TEXT + 'Al,3,"open\n', "line 4: a quote is never closed"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "cut off"),
    ],
)
def test_faults_name_the_file_and_the_cause(content, cause, tmp_path):
    with pytest.raises(InputError, match=f"table.csv.*{cause}"):
        read(tmp_path, content)


def test_numbers_are_finite_with_either_decimal_mark():
    assert [parse_number(text) for text in (" 1,5", "1.5", "15e-1")] == [1.5] * 3
    assert [parse_number(text) for text in ("1,250.5", "1.250,5", "1 250,5")] == [1250.5] * 3
    with pytest.raises(ValueError, match="finite"):
        parse_number("nan")
