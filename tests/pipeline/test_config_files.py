from pathlib import Path

import pytest

from icualarms.cli import main
from icualarms.pipeline.config_files import with_readable_config_files

TEXT = "# Größe\r\nresults: Résultats\r\n"


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_usual_encoding_reaches_snakemake_as_utf8(encoding):
    Path("my.yaml").write_bytes(TEXT.encode(encoding))
    words = with_readable_config_files(["all", "--configfile", "my.yaml", "--cores", "1"])
    assert Path(words.pop(2)).read_bytes() == TEXT.encode()
    assert words == ["all", "--configfile", "--cores", "1"]
    (joined,) = with_readable_config_files(["--configfile=my.yaml"])
    assert Path(joined.partition("=")[2]).read_bytes() == TEXT.encode()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "No such file"),
        (b"seed: [1", "no valid YAML"),
        (b"seed: \x81", "Save it as UTF-8"),
        (b"", "key: value"),
    ],
)
def test_an_unusable_file_gets_one_line(content, cause, capsys):
    if content is not None:
        Path("my.yaml").write_bytes(content)
    assert main(["run", "-n", "--configfile", "my.yaml"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("icualarms: my.yaml: ")
    assert cause in line
