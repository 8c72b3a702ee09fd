"""One alarm's signals as they were recorded, with the beats that were found in them."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from icualarms.errors import RESEARCH_ONLY
from icualarms.storage.atomic import atomic_path
from icualarms.storage.outputs import check_plot
from icualarms.triage.evidence.channels import EVENT, LIKELY, known_kinds
from icualarms.triage.evidence.cover import Cover
from icualarms.triage.evidence.witness import WitnessSearch
from icualarms.triage.judging import Judgement

_SECONDS = 20
_UNITS = {"ecg": "mV", "abp": "mmHg", "ppg": "arbitrary"}


def draw_strip(judged: Judgement, title: str, path: Path) -> None:
    """Save the last seconds of each channel, with the beats that the reason speaks of."""
    strip, search = judged.strip, judged.search
    window = strip.window(_SECONDS)
    times = np.arange(-window.alarm_index, 0) / strip.fs
    kinds = known_kinds(strip)
    covers = {cover.channel.row: cover for cover in search.covers}
    figure = Figure(figsize=(13, 1.4 + 1.4 * max(len(kinds), 1)), layout="constrained")
    panels = figure.subplots(max(len(kinds), 1), sharex=True, squeeze=False)[:, 0]
    for axes, (channel, kind) in zip(panels, kinds.items(), strict=False):
        axes.plot(times, window.samples[channel], color="black", linewidth=0.7)
        axes.axvspan(-_SECONDS, -EVENT, color="0.92")
        axes.margins(y=0.18)
        axes.grid(axis="x", color="0.85")
        axes.set_ylabel(f"{strip.channels[channel]}\n({_UNITS[kind]})", parse_math=False)
        if channel in covers:
            _mark_beats(axes, covers[channel], search)
        else:
            axes.set_title("flat or missing: not used", size=9, pad=2)
    panels[-1].set(xlim=(-_SECONDS, 0), xticks=range(-_SECONDS, 1))
    panels[-1].set_xlabel(
        "Seconds from the alarm. Filled triangles: beats that count against it. Open ones: other "
        "beats. Orange ones: ventricular.\nGreen span: the witness. Orange span: a veto or another "
        "arrhythmia. Grey bar: noise."
    )
    figure.suptitle(f"{title}\n{textwrap.fill(judged.reason, 140)}", size=11, parse_math=False)
    figure.supxlabel(RESEARCH_ONLY, size=8, color="0.3")
    check_plot(path)
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=110)


def _mark_beats(axes: Axes, cover: Cover, search: WitnessSearch) -> None:
    channel, place = cover.channel, axes.get_xaxis_transform()
    beats = channel.beats.since(-_SECONDS)
    colours = np.where(beats.ventricular > LIKELY, "#D55E00", "#0072B2")
    fills = np.where(np.isin(beats.time, cover.times), colours, "none")
    heights = np.full(len(colours), 0.94)
    axes.scatter(
        beats.time, heights, 20, fills, marker="v", edgecolors=colours.tolist(), transform=place
    )
    noisy = channel.noise >= LIKELY
    axes.fill_between(channel.clock, 0, 0.04, noisy, color="0.55", linewidth=0, transform=place)
    shown = search.veto or search.other
    if shown and shown.channel is channel:
        axes.axvspan(shown.start, shown.stop, color="#D55E00", alpha=0.15, linewidth=0)
    witness = search.witness
    if witness and any(each is channel for each in (witness.channel, *witness.helpers)):
        axes.axvspan(witness.start, 0, color="#009E73", alpha=0.12, linewidth=0)
