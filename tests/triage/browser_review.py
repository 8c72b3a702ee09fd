"""The review's page in a real browser: `make test-browser`."""

import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from icualarms.cli import main
from icualarms.sources.waveforms.reading import find_alarms
from icualarms.sources.waveforms.reviews import read_review
from sources.wfdb_files import write_record

PIXELS_PER_MM = 96 / 25.4


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def records(tmp_path):
    """Record n has a step of n mV in lead II, from 3 s to 1 s before its alarm, and a gap."""
    for number in range(1, 5):
        samples = np.zeros((60 * 500, 2))
        samples[47 * 500 : 49 * 500, 1] = 100 * number
        samples[: 25 * 500] = -32768
        write_record(tmp_path / f"records/bed,{number}", 60, 500, ("PLETH", "II"), (), samples)
    rows = {"record": [f"bed,{number}" for number in range(1, 5)], "time": 50, "alarm_type": "VTA"}
    pd.DataFrame(rows).to_csv(tmp_path / "records/labels.csv", index=False)
    return tmp_path / "records"


def opened(browser, records, *flags):
    out = records.parent / "review"
    assert main(["review", str(records), "--out", str(out), *flags]) == 0
    page = browser.new_context(offline=True).new_page()
    page.on("pageerror", lambda error: pytest.fail(str(error)))
    page.goto((out / "index.html").as_uri())
    expect(page.locator("#progress")).to_contain_text("Strip 1 of 4")
    return page


def press(page, key, then):
    page.keyboard.press(key)
    expect(page.locator("#progress")).to_contain_text(then)


def step_mv(page):
    """The height of the step on the screen, in the units of an ECG grid."""
    box = page.locator(".trace").first.evaluate("path => path.getBoundingClientRect().height")
    return round(box / PIXELS_PER_MM / 10 / 1.07)  # the filter overshoots a step


@pytest.mark.parametrize("flags", [(), ("--show-ids",)])
def test_answers_survive_a_reload_and_reach_the_records_that_were_shown(browser, records, flags):
    page, shown = opened(browser, records, *flags), []
    for number, key in enumerate("tFu", 2):
        shown.append(f"bed,{step_mv(page)}")
        press(page, key, f"Strip {number} of 4")
    page.keyboard.press("Control+t")
    page.reload()
    expect(page.locator("#progress")).to_contain_text("Strip 4 of 4. 3 answered")
    press(page, "ArrowLeft", "Strip 3 of 4")
    expect(page.get_by_text("Unsure")).to_have_attribute("aria-pressed", "true")
    assert ("bed," in page.inner_text("body")) == bool(flags)

    with page.expect_download() as download:
        page.get_by_text("Save labels").click()
    download.value.save_as(saved := records.parent / download.value.suggested_filename)
    with find_alarms([records], labelled=False) as alarms:
        labels = read_review(saved, alarms).set_index("record")
    assert labels["true"].to_dict() == dict(zip(shown, [True, False, None], strict=True))
    assert set(labels["population"]) == {4}


def test_the_strip_runs_at_25_mm_a_second_and_opens_at_the_alarm(browser, records):
    page = opened(browser, records)
    trace = page.locator(".trace").first.evaluate("path => path.getBoundingClientRect().toJSON()")
    alarm = page.get_by_text("ALARM", exact=True).bounding_box()
    alarm_x = alarm["x"] + alarm["width"] / 2
    # The first 25 s of the record are missing, and so are not drawn.
    assert (alarm_x - trace["x"]) / PIXELS_PER_MM == pytest.approx(25 * 25, abs=0.5)
    assert page.viewport_size["width"] / 2 < alarm_x < page.viewport_size["width"]
    expect(page.locator("#definition")).to_contain_text("5 or more ventricular beats")


def test_starting_over_hides_the_answers_from_the_next_reviewer(browser, records):
    page = opened(browser, records)
    press(page, "t", "1 answered")
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_text("Start over").click()
    page.reload()
    expect(page.locator("#progress")).to_contain_text("Strip 1 of 4. 0 answered")
