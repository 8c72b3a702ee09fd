import ast
import hashlib
import os
import subprocess
from importlib.metadata import version

import pytest

from icualarms.pipeline.provenance import checksum
from icualarms.runtime import fingerprint
from icualarms.runtime.fingerprint import data_signature, dependencies, library_version
from icualarms.runtime.locks import lock_results
from icualarms.runtime.paths import PACKAGE


@pytest.fixture
def digest_of(tmp_path):
    """The digest of a user's file with this text, as a new run would compute it."""

    def forget():
        for cached in vars(fingerprint).values():
            getattr(cached, "cache_clear", lambda: None)()

    def digest(code):
        (tmp_path / "mine.py").write_text(code)
        forget()
        return fingerprint.user_code_digest(str(tmp_path / "mine.py"))

    yield digest
    forget()


@pytest.mark.parametrize(
    "code",
    [
        "from icualarms import margin",
        "from icualarms import *\nmargin(1, 2, 'high')",
        "import icualarms\nicualarms.margin(1, 2, 'high')",
        "import icualarms as ia\ngetattr(ia, 'margin')",
        "import icualarms.errors\nicualarms.margin(1, 2, 'high')",
    ],
)
def test_a_public_name_counts_as_its_own_module_and_no_other(digest_of, monkeypatch, code):
    real = fingerprint._file_digest

    def after_editing(module):
        monkeypatch.setattr(
            fingerprint, "_file_digest", lambda file: "new" if file == module else real(file)
        )
        real.cache_clear()
        return digest_of(code)

    before = digest_of(code)
    assert after_editing(PACKAGE / "forecast/windows.py") != before
    assert after_editing(PACKAGE / "triage/apply.py") == before
    assert after_editing(PACKAGE / "__init__.pyi") == before


@pytest.mark.parametrize(
    "listing", [{"top_level.txt": "wavy\n"}, {"RECORD": "wavy/core.py,,"}, {"RECORD": "wavy.py,,"}]
)
@pytest.mark.parametrize("has_alias", [False, True])
def test_a_new_version_counts_under_any_import_name(
    digest_of, tmp_path, monkeypatch, listing, has_alias
):
    def install(name, number, files):
        folder = tmp_path / "site" / f"{name}-0.dist-info"
        folder.mkdir(parents=True, exist_ok=True)
        for file, text in (files | {"METADATA": f"Name: {name}\nVersion: {number}"}).items():
            (folder / file).write_text(text)

    if has_alias:
        install("wavy", "0.0.1", {})
    install("PyWavy", "1.0", listing)
    monkeypatch.syspath_prepend(tmp_path / "site")
    before = digest_of("import wavy")
    assert digest_of("import wavy") == before
    install("PyWavy", "1.1", listing)
    assert digest_of("import wavy") != before


def test_versions_of_installed_libraries():
    assert library_version("PIL") == version("pillow")
    assert library_version("dateutil") == version("python-dateutil")
    assert library_version("icualarms") == version("icualarms")
    assert library_version("not_installed") == "unknown"


def test_the_quick_search_finds_the_imports_that_python_does():
    def imports(tree):
        found = (node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom))
        return {ast.dump(node) for node in found}

    odd = [
        b"import a, b as c; from d import e\nif a: import f",
        b"from a \\\n  import b",
        b"from .import a\nfrom b import(c,  # why (so)\n d)",
        b'"""Why we\nimport it so late."""\ndef f():\n\timport a',
        b"\xef\xbb\xbfimport a\r\nimport b\r\n",
    ]
    for source in [*odd, *(file.read_bytes() for file in PACKAGE.rglob("*.py"))]:
        assert imports(fingerprint._parse_imports(source)) >= imports(ast.parse(source))


def test_indirect_imports_and_libraries_are_found():
    files, libraries = dependencies(["forecast.networks.forecaster"])
    assert PACKAGE / "training.py" in files
    assert "lightning" in libraries


def test_an_engine_chosen_by_name_counts_as_a_dependency():
    assert (
        PACKAGE / "forecast" / "arima" / "numba_engine.py"
        in dependencies(["forecast.arima_job"])[0]
    )


def test_replacing_a_file_by_an_older_one_changes_the_signature(tmp_path):
    file = tmp_path / "a.hea"
    file.write_text("one")
    before = data_signature(tmp_path)
    file.write_text("two")
    os.utime(file, (0, 0))
    assert data_signature(tmp_path) != before


def test_results_inside_the_data_folder_are_no_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = data_signature(tmp_path)
    lock_results(tmp_path / "out")
    (tmp_path / "out" / "scores.csv").write_text("1")
    assert data_signature(tmp_path) == before


def test_checksums_equal_sha256sums(tmp_path):
    for name in "ab":
        (tmp_path / name).write_text(name * 3)
    listing = subprocess.check_output(["sha256sum", "a", "b"], cwd=tmp_path)
    assert checksum(tmp_path / "a", [tmp_path / "a"])["sha256"] == listing[:64].decode()
    assert checksum(tmp_path, [tmp_path / "a", tmp_path / "b"]) == {
        "files": 2,
        "bytes": 6,
        "sha256": hashlib.sha256(listing).hexdigest(),
    }
