import zipfile
from datetime import date, datetime, time, timedelta

import pandas as pd
import pytest
import xlsxwriter
import xlwt

import icualarms
from icualarms.errors import InputError
from icualarms.sources.tables.table import read_small_table
from icualarms.sources.waveforms.reading import find_alarms
from sources.test_vital_tables import read
from sources.wfdb_files import write_record

FORMATS = {
    datetime: "yyyy-mm-dd hh:mm:ss",
    date: "yyyy-mm-dd",
    time: "hh:mm:ss",
    timedelta: "[h]:mm:ss",
}
HEADER = ["stay_id", "time", "hr"]
ROWS = [[1, datetime(2024, 3, 1, 23), 80.125], ["007", datetime(2024, 3, 2), 91]]


def workbook(path, **sheets):
    is_old = path.suffix == ".xls"
    book = xlwt.Workbook() if is_old else xlsxwriter.Workbook(path)
    for name, rows in sheets.items():
        sheet = book.add_sheet(name) if is_old else book.add_worksheet(name)
        for top, row in enumerate(rows):
            for left, cell in enumerate(row):
                form = FORMATS.get(type(cell), "General")
                style = xlwt.easyxf("", form) if is_old else book.add_format({"num_format": form})
                if isinstance(cell, timedelta):
                    cell = cell / timedelta(days=1)
                sheet.write(top, left, cell, style)
    book.save(path) if is_old else book.close()
    return path


@pytest.mark.parametrize("suffix", [".xlsx", ".xls"])
@pytest.mark.parametrize("given", ["file", "folder", "zip"])
def test_vitals_on_several_sheets_equal_those_of_a_csv(suffix, given, tmp_path):
    pd.DataFrame(ROWS, columns=HEADER).to_csv(tmp_path / "plain.csv", index=False)
    (tmp_path / "folder").mkdir()
    file = workbook(
        tmp_path / "folder" / f"vitals{suffix}",
        About=[["Exported in March"]],
        First=[["Heart rates"], [], HEADER, ROWS[0]],
        Second=[["", *HEADER[::-1]], ["", *ROWS[1][::-1]]],
        Empty=[],
    )
    with zipfile.ZipFile(tmp_path / "zip", "w") as archive:
        archive.write(file, file.name)
    events, reading = read(file if given == "file" else tmp_path / given)
    assert events == read(tmp_path / "plain.csv")[0]
    assert {stay for stay, *_ in events} == {"1", "007"}
    assert "the sheet About" in " ".join(reading.notes)


def test_a_log_with_date_cells_and_durations(tmp_path):
    row = [7, date(2024, 3, 1), time(8, 0, 5), "** HR 125 > 120", timedelta(hours=25, seconds=12)]
    path = workbook(tmp_path / "log.xlsx", Log=[["Bed", "Day", "At", "Text", "For"], row])
    columns = {"stay": "Bed", "date": "Day", "time": "At", "text": "Text", "duration": "For"}
    alarm = icualarms.read_log(path, {"columns": columns}).alarms.iloc[0]
    assert alarm["stay_id"] == "7"
    assert alarm["time"] == datetime(2024, 3, 1, 8, 0, 5)
    assert alarm["end"] == datetime(2024, 3, 2, 9, 0, 17)


def test_merged_cells_hold_for_each_row_and_hidden_sheets_are_left(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        for name in ("May", "Old"):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, ["bed", "n"])
            sheet.merge_range(1, 0, 40, 0, "A")
            sheet.write_column(1, 1, range(40))
        sheet.hide()
    table = read_small_table(tmp_path / "t.xlsx", ["bed", "n"])
    assert table.to_numpy().tolist() == [["A", str(n)] for n in range(40)]
    assert table.index[0] == "2 of sheet May"
    assert "Warning: a sheet of 41 rows was not read" in " ".join(table.attrs["notes"])


def test_labels_in_a_workbook_keep_their_other_cells(tmp_path):
    write_record(tmp_path / "100")
    rows = [["record", "time", "alarm_type", "File", "true"], [100, 20.125, "VTA", "a", "unsure"]]
    workbook(tmp_path / "labels.xlsx", Labels=rows)
    with find_alarms([tmp_path], labelled=False) as alarms:
        assert [(alarm.record, alarm.time) for alarm in alarms] == [("100", 20.125)]
        assert alarms[0].other_cells == {"File": "a", "true": "unsure"}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([], "the workbook is empty"),
        ([HEADER], "a header, but no rows"),
        ([["stay_id", "hr"], [1, 80]], "sheet Data: .*the column time is missing"),
        ([HEADER, [123456789012345678, *ROWS[0][1:]]], "has rounded this id"),
        ([HEADER, *[[*ROWS[0][:2], "high"]] * 3], "sheet Data, row 2: cannot read the hr"),
    ],
)
def test_faults_name_the_sheet_and_the_cause(rows, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(workbook(tmp_path / "t.xlsx", Data=rows))


@pytest.mark.parametrize("suffix", [".xlsx", ".xls"])
def test_a_cut_off_workbook_is_refused(suffix, tmp_path):
    path = workbook(tmp_path / f"t{suffix}", Data=[HEADER, *ROWS * 200])
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(InputError, match="damaged"):
        read(path)
