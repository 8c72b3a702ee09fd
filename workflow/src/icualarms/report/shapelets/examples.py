"""Figures 1 and 4: shapelets, and one decision, on the series of the first repeat."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from icualarms.report.items import Chart
from icualarms.report.shapelets.scores import GROUP, TOO_FEW
from icualarms.report.style import BLUE, GREY, RED, blank_figure, new_figure, say_no_example
from icualarms.shapelets.classification import Evidence
from icualarms.shapelets.methods import EDSC, ONE_SIDED, Sigma
from icualarms.shapelets.search_results import SearchResult, read_searches
from icualarms.shapelets.series import POINTS, RATE, SECONDS
from icualarms.shapelets.splits import concat_splits

# A trace is a stretch of a series. Trace 0 is the whole of it, and the others are shapelets.
_COLUMNS = [*GROUP, "class", "trace", "label", "seconds", "millivolts"]
_COLOURS = {"true alarm": RED, "false alarm": BLUE}


def figure1(cases: list[Path], searches: list[Path], titles: dict[str, str]) -> Chart:
    """Chart the best shapelet of each class in the first split, within its source series."""
    series, panels, traces = _series(cases), [], []
    for result in _first_repeat(searches):
        if result.keys["partition"] > 0:
            continue
        panels.append(_panel(result))
        for best in result.shapelets.drop_duplicates("true").itertuples():
            values = series[result.keys["dataset"], best.alarm_id]
            label = f"Shapelet: {best.length / RATE:.1f} s, precision {best.precision:.0%}"
            stretches = [(best.true, "", 0, POINTS), (best.true, label, best.start, best.length)]
            traces.append(_traces(result, values, stretches))
    return Chart(_as_table(traces), partial(_draw_shapelets, panels=panels, titles=titles))


def figure4(
    cases: list[Path], searches: list[Path], titles: dict[str, str], sigma: Sigma, confidence: float
) -> Chart:
    """Chart a true alarm that EDSC suppresses and 1-MEDSCU keeps: the one with the longest wait."""
    series = _series(cases)
    longest: dict[tuple[str, str], int] = {}
    traces = {}
    for result in _first_repeat(searches):
        evidence, tested = result.evidence(sigma), result.tested
        edsc, one_sided = (evidence.decide(name, confidence / 100) for name in (EDSC, ONE_SIDED))
        rescued = tested["true"].to_numpy() & ~edsc.keep & one_sided.keep & one_sided.decided
        waits = np.where(rescued, one_sided.time - edsc.time, 0)
        if waits.max(initial=0) > longest.setdefault(_panel(result), 0):
            longest[_panel(result)], case = waits.max(), int(waits.argmax())
            values = series[result.keys["dataset"], tested["alarm_id"][case]]
            stretches = _decisive_matches(
                result, evidence, case, edsc.time[case], one_sided.time[case]
            )
            traces[_panel(result)] = _traces(result, values, [(True, "", 0, POINTS), *stretches])
    draw = partial(_draw_decisions, panels=list(longest), titles=titles)
    return Chart(_as_table(list(traces.values())), draw)


def _decisive_matches(
    result: SearchResult, evidence: Evidence, case: int, suppressed_at: int, kept_at: int
) -> Iterator[tuple[bool, str, int, int]]:
    """Yield the match that misleads EDSC, the last false one after it, and the one that keeps."""
    matches = evidence.matches.query(f"case == {case} and {suppressed_at} <= time <= {kept_at}")
    matches = matches.sort_values(["time", "essential"], ascending=[True, False], kind="stable")
    false = matches[~matches["true"]].drop_duplicates("time")
    shown = [false.head(1), false.iloc[1:].tail(1), matches[matches["true"]].head(1)]
    outcomes = ("EDSC suppresses", f"{ONE_SIDED} still waits", f"{ONE_SIDED} keeps the alarm")
    for rows, outcome in zip(shown, outcomes, strict=True):
        for match in rows.itertuples():
            length = result.shapelets["length"][match.shapelet]
            so_far = evidence.confidence[int(match.true), case, match.time - 1]
            kind = "true" if match.true else "false"
            label = f"{match.time / RATE:.1f} s: {kind}-alarm shapelet, {so_far:.1%}\n{outcome}"
            yield match.true, label, match.time - length, length


def _first_repeat(searches: list[Path]) -> Iterator[SearchResult]:
    return (result for result in read_searches(searches) if result.keys["repeat"] == 0)


def _panel(result: SearchResult) -> tuple[str, str]:
    return result.keys["dataset"], result.keys["alarm_type"]


def _series(cases: list[Path]) -> pd.Series:
    table = concat_splits([pd.read_parquet(file) for file in cases])
    return table.set_index(["dataset", "alarm_id"])["series"]


def _traces(
    result: SearchResult, values: np.ndarray, stretches: list[tuple[bool, str, int, int]]
) -> list[tuple]:
    """Return rows of _COLUMNS. A stretch is its class, label, start and length."""
    return [
        (*_panel(result), f"{str(true).lower()} alarm", trace, label, (at + 1) / RATE, values[at])
        for trace, (true, label, start, length) in enumerate(stretches)
        for at in range(start, start + length)
    ]


def _as_table(traces: list[list[tuple]]) -> pd.DataFrame:
    return pd.DataFrame([row for rows in traces for row in rows], columns=_COLUMNS)


def _draw_shapelets(
    table: pd.DataFrame, panels: list[tuple[str, str]], titles: dict[str, str]
) -> Figure:
    if not panels:
        return blank_figure(TOO_FEW)
    figure, grid = new_figure(len(panels), 2, size=(11, 2.3 * len(panels)))
    for row, (dataset, alarm_type) in zip(grid, panels, strict=True):
        panel = table[(table[GROUP] == [dataset, alarm_type]).all(axis=1)]
        for axes, (kind, colour) in zip(row, _COLOURS.items(), strict=True):
            traces = panel[panel["class"] == kind]
            for number, trace in traces.groupby("trace"):
                look = {"color": "black", "lw": 2.2} if number else {"color": colour, "lw": 1}
                axes.plot(trace["seconds"], trace["millivolts"], **look)
            label = "" if traces.empty else f"\n{traces['label'].iloc[-1]}"
            _finish(axes, f"{titles[dataset]}: {alarm_type}, {kind}{label}")
            if traces.empty:
                say_no_example(axes, "This class has no shapelet in the first split.")
    return figure


def _draw_decisions(
    table: pd.DataFrame, panels: list[tuple[str, str]], titles: dict[str, str]
) -> Figure:
    if not panels:
        return blank_figure(TOO_FEW)
    figure, grid = new_figure(len(panels), 1, size=(11, 2.5 * len(panels)))
    for axes, (dataset, alarm_type) in zip(grid.flat, panels, strict=True):
        panel = table[(table[GROUP] == [dataset, alarm_type]).all(axis=1)]
        _finish(axes, f"{titles[dataset]}: {alarm_type}, a true alarm")
        if panel.empty:
            message = f"In the first repeat, {ONE_SIDED} recognises no true alarm that EDSC loses."
            say_no_example(axes, message)
            continue
        whole, *matches = (trace for _, trace in panel.groupby("trace"))
        axes.plot(whole["seconds"], whole["millivolts"], color=GREY, lw=0.9)
        for number, trace in enumerate(matches):
            last = trace.iloc[-1]
            dashes = ":" if 0 < number < len(matches) - 1 else "-"
            look = {"color": _COLOURS[last["class"]], "linestyle": dashes}
            axes.plot(trace["seconds"], trace["millivolts"], lw=2.2, label=last["label"], **look)
            axes.axvline(last["seconds"], lw=0.8, **look)
        axes.legend(
            loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, title="Match and confidence"
        )
    return figure


def _finish(axes: Axes, title: str) -> None:
    axes.set(title=title, xlim=(0, SECONDS), ylabel="Lead II, filtered (mV)")
    axes.set_xlabel(f"Time (s); the alarm sounds at {SECONDS:g} s")
