import pytest

from icualarms.errors import InputError
from icualarms.sources.tables import files
from icualarms.sources.tables.table import read_small_table

WORDS = {
    "cp932": ["心拍数上限", "無呼吸アラーム", "電極はずれ", "ポンプ①"],  # ポ ends in the byte of |
    "euc_jp": ["心拍数上限", "無呼吸アラーム", "電極はずれ"],
    "gb18030": ["心率过高", "导联脱落", "血氧饱和度过低"],
    "big5": ["心率過高", "導聯脫落", "血氧過低"],
    "cp949": ["심박수 높음", "무호흡", "전극 떨어짐"],
    "cp1251": ["ЧСС высокая", "Асистолия", "Электрод отключён"],
    "cp1253": ["Υψηλή καρδιακή συχνότητα", "Άπνοια"],
    "cp1250": ["Łóżko wolne", "Tętno zbyt wysokie", "Odłączona elektroda"],
    "cp850": ["Störung", "Elektrode gelöst", "Gerät prüfen"],
}
WESTERN = [
    "Zoë",
    "°C",
    "Größe",
    "Pressão não",
    "µV ±",
    "SpO² \u2013 “x”",
    "Åsa Öberg",
    "créée",
    "« é »",
]


def read(folder, words, written, plain_rows=0, **options):
    rows = ["bed|text", *["1|HR high"] * plain_rows, *(f"2|{word}" for word in words)]
    (folder / "t.csv").write_bytes("\r\n".join(rows).encode(written))
    table = read_small_table(folder / "t.csv", ["bed", "text"], **options)
    return table["text"].tolist()[plain_rows:], " ".join(table.attrs["notes"])


@pytest.mark.parametrize("plain_rows", [0, 8000])
@pytest.mark.parametrize("encoding", WORDS)
def test_the_encoding_is_guessed_and_named(encoding, plain_rows, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "BLOCK_BYTES", 1 << 15)
    texts, notes = read(tmp_path, [*WORDS[encoding], "end"], encoding, plain_rows)
    assert texts[:-1] == WORDS[encoding]
    assert "guessed" in notes and "Warning" in notes


@pytest.mark.parametrize("words", [*([word] for word in WESTERN), WESTERN])
def test_short_western_text_stays_western(words, tmp_path):
    texts, notes = read(tmp_path, words, "cp1252")
    assert texts == words
    assert "cp1252" in notes and "Warning" not in notes


def test_a_given_encoding_is_no_guess_and_is_checked(tmp_path):
    assert read(tmp_path, ["無呼吸①"], "cp932", encoding="Shift-JIS") == (["無呼吸①"], "")
    assert read(tmp_path, ["無呼吸"], "utf-8-sig", encoding="cp1251")[0] == ["無呼吸"]
    with pytest.raises(InputError, match="'klingon' is no encoding"):
        read(tmp_path, ["a"], "ascii", encoding="klingon")
    with pytest.raises(InputError, match=r"t\.csv: .* is no euc_jp"):
        read(tmp_path, ["無呼吸"], "cp932", encoding="euc-jp")


def test_a_damaged_cell_does_not_garble_utf8(tmp_path):
    text = "bed,text\n" + "".join(f"1,{word}\n" for word in WORDS["cp932"])
    (tmp_path / "t.csv").write_bytes(text.encode() + "2,心拍".encode()[:-1] + b"\n")
    table = read_small_table(tmp_path / "t.csv", ["bed", "text"])
    assert table["text"].tolist()[:-1] == WORDS["cp932"]
