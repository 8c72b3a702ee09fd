import shutil

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from icualarms.errors import InputError
from icualarms.sources.simulation.waveforms import write_mimic2
from icualarms.sources.waveforms.cleaning import fill_gaps, is_flat, resample
from icualarms.sources.waveforms.cutting import cut_strip
from icualarms.sources.waveforms.store import load_strips, write_strips
from icualarms.sources.waveforms.strip import Strip
from icualarms.sources.wfdb.records import Record

NAN = np.nan


def open_record(stem):
    return Record(stem.with_suffix(".hea"), stem.name, stem.parent)


def write_plain(folder, name, signals, units="mV", gain=100, fmt="16"):
    count = len(signals)
    wfdb.wrsamp(
        name,
        fs=100,
        units=[units] * count,
        sig_name=list(signals),
        p_signal=np.array(list(signals.values()), dtype=float).T,
        fmt=[fmt] * count,
        adc_gain=[gain] * count,
        baseline=[0] * count,
        write_dir=str(folder),
    )
    return folder / name


def assert_borders_equal_wfdb(stem, **limits):
    whole = wfdb.rdrecord(str(stem), **limits)
    padding = round(20 * whole.fs)
    expected = np.pad(whole.p_signal.T, [(0, 0), (padding, padding)], constant_values=NAN)
    borders = np.cumsum(wfdb.rdheader(str(stem)).seg_len)
    record = open_record(stem)
    checked = [border for border in borders if not limits or border < whole.sig_len]
    assert len(checked) > 2
    for border in checked:
        strip = cut_strip(record, border / whole.fs, before=20, after=2)
        assert strip.channels == tuple(whole.sig_name)
        wanted = expected[:, border : border + strip.samples.shape[1]]
        assert_array_equal(strip.samples, wanted.astype(np.float32))


def test_windows_across_segment_borders_equal_wfdbs_whole_record(tmp_path):
    write_mimic2(tmp_path, {"VTA": (2, 2)}, records=1)
    assert_borders_equal_wfdb(tmp_path / "a40001" / "a40001")


def test_real_windows_across_borders_and_changing_gains_equal_wfdbs(shared_data):
    folder = shared_data / "mimic-waveforms"
    assert_borders_equal_wfdb(folder / "s25047" / "s25047-2704-05-04-10-44")
    assert_borders_equal_wfdb(folder / "p000878" / "p000878-2137-10-26-16-57", sampto=7500)


@pytest.mark.parametrize("name", ["041s/041s", "mixedsignals"])
def test_real_frames_of_several_samples_keep_every_sample(shared_data, name):
    stem = shared_data / "mimic-waveforms" / name
    whole = wfdb.rdrecord(str(stem), smooth_frames=False)
    strip = cut_strip(open_record(stem), 1400 / whole.fs, 1000 / whole.fs, 200 / whole.fs)
    assert strip.fs == 4 * whole.fs
    for row, signal, own in zip(
        strip.samples, whole.e_p_signal, whole.samps_per_frame, strict=True
    ):
        assert_array_equal(row[:: 4 // own], signal[400 * own : 1600 * own].astype(np.float32))


def test_only_the_segments_in_the_window_are_needed(tmp_path):
    write_plain(tmp_path, "late", {"V": np.ones(200), "II": np.arange(200) / 100})
    day = 8_640_000
    (tmp_path / "layout.hea").write_text("layout 1 100 0\n~ 0 100/mV 16 0 0 0 0 II\n")
    (tmp_path / "days.hea").write_text(
        f"days/4 2 100 {day + 300}\nlayout 0\nabsent {day}\n~ 100\nlate 200\n"
    )
    record = open_record(tmp_path / "days")
    strip = cut_strip(record, 86_401.02, before=0.04, after=0.01)
    assert_allclose(strip.channel("II"), [NAN, NAN, 0, 0.01, 0.02])
    with pytest.raises(InputError, match=r"record days: the header absent\.hea is missing"):
        cut_strip(record, 86_401, before=2, after=0)


@pytest.mark.parametrize(
    ("first_line", "listed", "cause"),
    [
        ("early 1 100 200", 150, "early is longer than r.hea claims: it has 200 .*, not 150"),
        ("early 1 100 200", 250, "early is shorter than r.hea claims"),
        ("early 1 100 200", 0, "early is longer"),
        ("early 1 100", 150, "early is longer"),
        ("early 1 50 200", 200, "early.hea is no plain segment at 100 Hz"),
    ],
)
def test_a_contradicted_segment_is_named_even_outside_the_window(
    tmp_path, first_line, listed, cause
):
    for name in ("early", "late"):
        write_plain(tmp_path, name, {"II": np.ones(200)})
    header = tmp_path / "early.hea"
    header.write_text(header.read_text().replace("early 1 100 200", first_line))
    (tmp_path / "r.hea").write_text(f"r/2 1 100\nearly {listed}\nlate 200\n")
    with pytest.raises(InputError, match=cause):
        cut_strip(open_record(tmp_path / "r"), listed / 100 + 2, before=1, after=0)


@pytest.mark.parametrize("fmt", ["16", "212", "80", "24", "516"])
def test_signal_formats_and_odd_offsets(tmp_path, fmt):
    values = np.arange(-50, 51) / 100
    stem = write_plain(tmp_path, "r", {"II": values}, fmt=fmt)
    assert_allclose(cut_strip(open_record(stem), 1, 0.93, 0.01).samples[0], values[7:], atol=1e-7)


def test_a_time_between_samples_keeps_later_samples_after_the_alarm(tmp_path):
    record = open_record(write_plain(tmp_path, "r", {"II": np.arange(100)}))
    assert cut_strip(record, 0.07, 0.02, 0).samples.tolist() == [[5, 6]]
    assert cut_strip(record, 0.071, 0.02, 0).samples.tolist() == [[6, 7]]


@pytest.mark.parametrize(
    ("units", "encoding"),
    [("uV", "ascii"), ("µV", "utf-8"), ("µV", "cp1252"), ("\u03bcV", "utf-8")],
)
def test_microvolts_other_spellings_and_a_header_without_length(tmp_path, units, encoding):
    stem = write_plain(tmp_path, "r", {"ECG II": [500, 1500, 2500]}, units="uV", gain=1)
    header = stem.with_suffix(".hea")
    header.write_text(
        header.read_text().replace("r 1 100 3", "r 1 100").replace("uV", units), encoding
    )
    assert_allclose(cut_strip(open_record(stem), 0.02, 0.01, 0).channel("II"), [1.5])


@pytest.mark.parametrize("name", ['it\'s a "folder"', "a[1]*?", "größe"])
def test_any_folder_name(tmp_path, name):
    write_plain(tmp_path, "r", {"II": [1, 2]})
    (tmp_path / name).mkdir()
    for file in ("r.hea", "r.dat"):
        shutil.move(tmp_path / file, tmp_path / name)
    assert cut_strip(open_record(tmp_path / name / "r"), 0.02, 0.02, 0).samples.tolist() == [[1, 2]]


def test_a_path_that_wfdb_would_split_is_refused(tmp_path):
    (tmp_path / "plain").mkdir()
    write_plain(tmp_path / "plain", "r", {"II": [1, 2]})
    with pytest.raises(InputError, match="a::b: wfdb cannot read a path with '::'"):
        cut_strip(open_record((tmp_path / "plain").rename(tmp_path / "a::b") / "r"), 0.02, 0.02, 0)


def test_the_store_returns_the_asked_strips_in_order(tmp_path):
    strips = [
        Strip(("II", "V"), np.array([[1, NAN], [3, 4]], dtype=np.float32), 250.0, 1),
        Strip((), np.empty((0, 5), dtype=np.float32), 62.5, 3),
    ]
    write_strips(tmp_path / "strips.npz", iter(strips))
    loaded = load_strips(tmp_path / "strips.npz", np.array([1, 0]))
    for got, wanted in zip(loaded, strips[::-1], strict=True):
        np.testing.assert_equal(vars(got), vars(wanted))


def test_gaps_are_bridged_and_edges_held():
    samples = np.array([[NAN, 1, NAN, NAN, 4, NAN], [NAN] * 6])
    assert fill_gaps(samples).tolist() == [[1, 1, 2, 3, 4, 4], [0] * 6]
    assert fill_gaps(samples[0]).tolist() == [1, 1, 2, 3, 4, 4]
    assert np.isnan(samples[0, 0])


def test_flat_means_no_change_between_known_samples():
    assert is_flat(np.array([2, NAN, 2]))
    assert is_flat(np.array([NAN]))
    assert not is_flat(np.array([2, NAN, 2.001]))


def test_resampling_keeps_slow_waves_and_drops_those_that_would_alias():
    times = np.arange(2500) / 250
    slow, fast = np.sin(2 * np.pi * 2 * times), np.sin(2 * np.pi * 100 * times)
    assert_allclose(resample(slow + fast, 250, 125)[20:-20], slow[::2][20:-20], atol=0.01)


@given(st.integers(50, 900), st.sampled_from([62.4725, 125, 360]), st.sampled_from([12.5, 250]))
def test_resampling_gives_the_stated_length_and_keeps_a_level(size, fs, new_fs):
    assert resample(np.full(size, 80.0), fs, new_fs).tolist() == [80] * round(size * new_fs / fs)
