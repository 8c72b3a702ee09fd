"""No command writes over what it reads, or over a user's own file in an output folder."""

import os
import shutil

import pytest

from icualarms import InputError, audit_log
from icualarms.cli import main
from icualarms.sources.simulation.formats import write_challenge_record
from icualarms.sources.simulation.waveforms import simulate_strip
from icualarms.storage import outputs
from icualarms.storage.outputs import MANIFEST, check_plot, output_folder

LOG = "stay_id,time,text\n" + "".join(
    f"A,2024-03-01 {hour:02}:10:00,** HR 126 > 120\n" for hour in range(6)
)


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file() and file.name != MANIFEST)
    return {file.relative_to(folder).as_posix(): file.read_text() for file in files}


def write(folder, files, **options):
    with output_folder(folder, **options) as scratch:
        for name, text in files.items():
            (scratch / name).parent.mkdir(exist_ok=True)
            (scratch / name).write_text(text)


@pytest.fixture(params=["exchanged", "file by file", "working folder"])
def folder(request, tmp_path, monkeypatch):
    """An earlier run's folder, with two files of the user's, for each way of replacing it."""
    folder = tmp_path / "out"
    write(folder, {"a.csv": "old", "figures/gone.svg": "old"})
    (folder / "notes.txt").write_text("mine")
    (folder / "figures/mine.svg").write_text("mine")
    if request.param == "file by file":
        monkeypatch.setattr(outputs, "exchange", lambda *paths: os.rename("", ""))  # noqa: PTH104
    if request.param == "working folder":
        monkeypatch.chdir(folder)
    return folder


def test_a_run_replaces_the_last_one_and_keeps_the_users_files(folder):
    for text in ("new", "newer"):
        write(folder, {"a.csv": text, "figures/b.svg": text})
        mine = {"notes.txt": "mine", "figures/mine.svg": "mine"}
        assert contents(folder) == {"a.csv": text, "figures/b.svg": text} | mine
    assert [path.name for path in folder.parent.iterdir()] == ["out"]


@pytest.mark.parametrize("name", ["notes.txt", "figures/mine.svg", "notes.txt/a", "a.csv"])
def test_a_users_file_is_never_replaced(folder, name):
    if name == "a.csv":
        (folder / name).write_text("edited")
    before = contents(folder)
    with pytest.raises(InputError, match="icualarms did not write this"):
        write(folder, {"other.csv": "new", name: "new"})
    assert contents(folder) == before


@pytest.mark.parametrize("step", range(1, 6))
def test_a_killed_run_leaves_no_mixture_and_the_next_one_succeeds(folder, step):
    new = {"a.csv": "new", "b.csv": "new", "figures/c.svg": "new"}
    if (process := os.fork()) == 0:
        replace, calls = os.replace, []

        def replace_or_die(*paths):
            calls.append(paths)
            if len(calls) == step:
                os._exit(1)
            replace(*paths)

        os.replace = replace_or_die
        try:
            write(folder, new)
        finally:
            os._exit(0)
    os.waitpid(process, 0)
    left = {text for name, text in contents(folder).items() if ".partial" not in name}
    assert "mine" in left
    assert not {"old", "new"} <= left
    write(folder, new)
    assert contents(folder) == new | {"notes.txt": "mine", "figures/mine.svg": "mine"}


def test_a_manifest_cannot_name_a_file_elsewhere(tmp_path):
    write(tmp_path / "a", {"x": "mine"})
    write(tmp_path / "b", {"x": "old"})
    listed = (tmp_path / "a" / MANIFEST).read_text().replace("  x", "  ../a/x")
    (tmp_path / "b" / MANIFEST).write_text(listed)
    write(tmp_path / "b", {"y": "new"})
    assert contents(tmp_path / "a") == {"x": "mine"}


def test_an_audit_replaces_an_earlier_releases_table_but_not_a_users(tmp_path):
    (log := tmp_path / "log.csv").write_text(LOG)
    (out := tmp_path / "out").mkdir()
    (out / "stays.csv").write_text("stay_id,start,end\nA,2024-03-01,2024-03-02\n")
    with pytest.raises(InputError, match=r"stays\.csv: icualarms did not write this"):
        audit_log(log, out)
    header = "stay_id,start,end,bed_days,alarms,red,yellow,technical,floods,per_bed_day\n"
    (out / "stays.csv").write_text(header)
    audit_log(log, out)
    assert "\nA," in (out / "stays.csv").read_text()


@pytest.mark.parametrize("out", ["d/log.csv", "link.csv"])
def test_schedule_keeps_a_log_inside_its_folder(tmp_path, monkeypatch, capsys, out):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "d").mkdir()
    (tmp_path / "d/log.csv").write_text(LOG)
    (tmp_path / "link.csv").symlink_to("d/log.csv")
    assert main(["schedule", "d", "--out", out]) == 1
    assert "would overwrite this input" in capsys.readouterr().err
    assert (tmp_path / out).read_text() == LOG
    for _ in range(2):
        assert main(["schedule", "d", "--out", "d/tasks.csv"]) == 0


def test_triage_keeps_labels_records_and_its_model(tmp_path, monkeypatch, capsys):
    from icualarms.triage.paths import SHIPPED

    monkeypatch.chdir(tmp_path)
    (tmp_path / "r").mkdir()
    write_challenge_record(tmp_path / "r", 1, simulate_strip("ASY", True, 0), "ASY", True)
    (tmp_path / "r/labels.csv").write_text("record,alarm_type,time\na1l,ASY,300\n")
    shutil.copytree(SHIPPED, "model")
    for records, out in [("r", "r/labels.csv"), ("r/a1l", "r/a1l.hea"), ("r", "model/model.json")]:
        assert main(["triage", records, "--model", "model", "--out", out]) == 1
        assert "would overwrite this input" in capsys.readouterr().err


def test_a_plot_replaces_only_a_plot(tmp_path):
    from matplotlib.figure import Figure

    Figure().savefig(file := tmp_path / "A.png")
    check_plot(file)
    file.write_bytes(b"\x89PNG a photograph")
    with pytest.raises(InputError, match="did not write this"):
        check_plot(file)
