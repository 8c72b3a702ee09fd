"""Headers as other monitors and converters write them: names, units, rates and lengths."""

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from icualarms.errors import InputError
from icualarms.sources.waveforms.channels import channel_kind, standard_name
from icualarms.sources.waveforms.cutting import cut_strip
from icualarms.sources.wfdb.headers import parse_header
from icualarms.sources.wfdb.records import Record
from sources.wfdb_files import write_record

NAN = np.nan


def cut(stem, time, before, after=0):
    return cut_strip(Record(stem.with_suffix(".hea"), stem.name, stem.parent), time, before, after)


def write(folder, header, samples, encoding="utf-8"):
    (folder / "r.hea").write_text(header, encoding)
    (folder / "r.dat").write_bytes(np.asarray(samples, dtype="<i2").tobytes())
    return folder / "r"


@pytest.mark.parametrize(
    ("standard", "kind", "names"),
    [
        ("II", "ecg", "DII|D2|MLII|ECG lead II|Abl. II|II (mV)|Intellivue/ECG_II|MDC_ECG_LEAD_II"),
        ("V1", "ecg", "v1|mod.V1|MDC_ECG_ELEC_POTL_V1|NOM_ECG_ELEC_POTL_V1|EKG V1"),
        ("ABP", "abp", "ART|ART1|AR2|Ao|FEM|Art. pressure|MDC_PRESS_BLD_ART_ABP|SNUADC/ART"),
        ("PLETH", "ppg", "Pleth|PPG|PPG-IR|PLETH_L|SpO2 Pleth|MDC_PULS_OXIM_PLETH"),
        ("ABP", "abp", "SNUADC/FEM|Bed 4/Solar8000/Ao|Monitor: RAD|IntelliVue/MDC_PRESS_BLD_ART"),
        ("II", "ecg", "SNUADC/II|Monitor\\MLII|ECG/II|Dräger/Lead II|Bed(2)/DII"),
        ("PLETH", "ppg", "Masimo/SpO2 Pleth|ECGbox/PLTH"),
        (None, None, "RESP/II|ST/V5|Solar8000/ST_II|Solar8000/FEM_MBP|SNUADC/CVP|Strain (uV/V)"),
        (None, "ecg", "Lead 1|Lead 2|ECG|ECG 2|EKG Ch1|CM5|MCL1|V4R|V1-V2|Vb|AS"),
        (None, "abp", "IBP1|BP|Invasive BP"),
        (None, None, "ECG HR|ECG_resp|ECG-ST II|ECG quality|FECG|EEG C5|Channel 1|Pulse|Resp"),
        (None, None, "ABPSys|ABP Mean|NBP|IABP|PAP|RAP|CVP|MDC_PRESS_BLD_ART_PULM"),
    ],
)
def test_channel_names(standard, kind, names):
    for name in names.split("|"):
        assert (name, channel_kind(name)) == (name, kind)
        assert standard in (None, standard_name(name))


@given(st.text("ECGLADIVRMPBT125 _/.(-", max_size=8))
def test_a_standard_name_stays_what_it_is(name):
    once = standard_name(name)
    assert (standard_name(once), channel_kind(once)) == (once, channel_kind(name))


def test_ignored_channels_keep_their_names_and_a_vein_is_no_artery(tmp_path):
    names = ("Lead 1", "IBP1", "IBP2", "Flow (l/min)", "")
    samples = np.tile([0, 9000, 1200, 0, 0], (10, 1))
    strip = cut(write_record(tmp_path / "r", names=names, samples=samples), 1, 1)
    assert strip.channels[:2] == ("LEAD1", "ABP")
    assert strip.ignored == ("IBP2 (only low pressures)", "Flow (l/min)", "signal 5")


@pytest.mark.parametrize(
    ("units", "value"),
    [
        *((units, 2) for units in ("mV", "mv", "a.u.", "mm Hg", "(none)", "°C", "l/min", "")),
        *((units, 0.002) for units in ("uv", "UV", "microvolts", "mcV")),
        *[("v", 2000), ("nV", 2e-6), ("kPa", 15.00124)],
    ],
)
def test_units(tmp_path, units, value):
    strip = cut(write(tmp_path, f"r 1 1 1\nr.dat 16 1E1(5)/{units} 16 0 0 0 0 II\n", [25]), 1, 1)
    assert strip.channels == ("II",)
    assert_allclose(strip.samples, [[value]], rtol=1e-6)


@pytest.mark.parametrize("length", [" 0", ""])
@pytest.mark.parametrize("fmt", ["16", "212", "516"])
def test_an_unknown_length_is_the_files(tmp_path, length, fmt):
    digital = np.arange(50)[:, None]
    fields = {"fmt": [fmt], "adc_gain": [1], "baseline": [0], "write_dir": str(tmp_path)}
    wfdb.wrsamp("r", 10, ["mV"], ["II"], d_signal=digital, **fields)
    header = tmp_path / "r.hea"
    header.write_text(header.read_text().replace("r 1 10 50", f"r 1 10{length}"))
    assert_array_equal(cut(tmp_path / "r", 5, 0.2, 0.1).samples, [[48, 49, NAN]])


@pytest.mark.parametrize("null", ["~ 0", "~ 0 200/mV 12 0 0 0 0 V", "r.dat 0 200 12 0 0 0 0 V"])
@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
def test_a_null_signal_is_an_empty_channel(tmp_path, null, encoding):
    lines = ["r 3 1 2", "r.dat 16 1 16 0 0 0 0 II", null, "r.dat 16 1 16 0 0 0 0 PLETH"]
    strip = cut(write(tmp_path, "\r\n".join(lines), [1, 2, 3, 4], encoding), 2, 2)
    assert_array_equal(strip.samples, [[1, 3], [NAN, NAN], [2, 4]])


def test_differences_are_summed_from_the_files_start(tmp_path):
    (tmp_path / "r.hea").write_text("r 1 1 4\nr.dat 8 1 8 0 100 0 0 II\n")
    (tmp_path / "r.dat").write_bytes(bytes([0, 10, 10, 10]))
    assert cut(tmp_path / "r", 4, 2).samples.tolist() == [[120, 130]]


@pytest.mark.parametrize("frame_seconds", [1, 10])
@given(st.integers(2000, 17000))
def test_frames_as_from_edf_keep_each_signals_rate(tmp_path_factory, frame_seconds, milliseconds):
    """Each sample holds its own time, so interpolation is exact and looking ahead would show."""
    rates = {"II": 250, "PLETH": 100, "V": 25, "Sound": 1000}
    lines = [f"r 4 {1 / frame_seconds} {20 // frame_seconds}"]
    lines += [f"r.dat 16x{fs * frame_seconds} 1000 16 0 0 0 0 {name}" for name, fs in rates.items()]
    clocks = [
        np.arange(0, 20_000, 1000 // fs).reshape(20 // frame_seconds, -1) for fs in rates.values()
    ]
    stem = write(tmp_path_factory.mktemp("edf"), "\n".join(lines), np.hstack(clocks))
    strip = cut(stem, milliseconds / 1000, 2, 2)
    assert (strip.fs, strip.channels) == (250, ("II", "PLETH", "V (only 25 Hz)", "Sound"))
    times = (-(-milliseconds // 4) + np.arange(-500, 500)) / 250
    assert_allclose(strip.samples[[0, 3]], [times, times], atol=1e-5)
    assert_allclose(strip.samples[1], times, atol=0.01)
    assert strip.samples[:, : strip.alarm_index].max() < milliseconds / 1000 - 1e-4


@pytest.mark.parametrize(
    ("fields", "start", "time"),
    [
        ("20:59:38.720  19/07/2014", "2014-07-19 20:59:38.720000", "20:59:38.720000"),
        ("0:0:0 2/1/2137", "2137-01-02 00:00:00", "00:00:00"),
        ("31:51.9", "None", "00:31:51.900000"),
        ("10:00:00 0/0/0", "None", "10:00:00"),
        ("25:00:00 31/02/2014", "None", "None"),
        ("", "None", "None"),
    ],
)
def test_the_start_of_a_record(fields, start, time):
    header = parse_header(f"r 0 125 0 {fields}".encode())
    assert (str(header.start), str(header.base_time)) == (start, time)


def test_real_headers_are_parsed_as_wfdb_does(shared_data):
    files = [*(shared_data / "mimic-waveforms").rglob("*.hea")]
    assert len(files) > 20
    for file in files:
        ours, theirs = parse_header(file.read_bytes()), wfdb.rdheader(str(file)[:-4])
        assert (ours.fs, ours.length) == (theirs.fs, theirs.sig_len)
        assert (ours.base_time, ours.base_date) == (theirs.base_time, theirs.base_date)
        if ours.segments:
            assert list(ours.segments) == list(zip(theirs.seg_name, theirs.seg_len, strict=True))
            continue
        fields = (theirs.sig_name, theirs.fmt, theirs.adc_gain, theirs.baseline, theirs.units)
        lines = [(s.name, s.fmt, s.gain, s.baseline, s.units) for s in ours.signals]
        assert lines == list(zip(*fields, strict=True))


@pytest.mark.parametrize(("fields", "first"), [("12 100", 100), ("12 100 0", 0), ("12 100 7", 7)])
def test_differences_start_at_the_initial_value_or_else_at_the_adc_zero(tmp_path, fields, first):
    (tmp_path / "r.hea").write_text(f"r 1 1 3\nr.dat 8 1 {fields} II\n")
    (tmp_path / "r.dat").write_bytes(np.array([0, 5, -2], np.int8).tobytes())
    assert_array_equal(cut(tmp_path / "r", 3, 3).samples, [np.array([0, 5, 3]) + first - 100])


@pytest.mark.parametrize("file", ["r.dat", "absent.dat"])
def test_signal_lines_beyond_the_count_are_ignored(tmp_path, file):
    header = f"r 1 1 2\nr.dat 16 1 16 0 0 0 0 II\n{file} 16 1 16 0 0 0 0 V\n"
    strip = cut(write(tmp_path, header, [1, 2]), 2, 2)
    assert (strip.channels, strip.samples.tolist()) == (("II",), [[1, 2]])


def test_a_file_that_holds_the_uncounted_signal_too_is_refused(tmp_path):
    header = "r 1 1 2\nr.dat 16 1 16 0 0 0 0 II\nr.dat 16 1 16 0 0 0 0 V\n"
    with pytest.raises(InputError, match="more signals than the header's first line counts"):
        cut(write(tmp_path, header, [1, 50, 2, 60]), 2, 2)
