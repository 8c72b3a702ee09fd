"""One alarm's signals as they were recorded, with the beats that were found in them."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from icualarms.sources.waveforms.strip import Strip, channel_kind
from icualarms.storage.atomic import atomic_path
from icualarms.storage.stored_model import RESEARCH_ONLY
from icualarms.triage.evidence.findings import Findings
from icualarms.triage.evidence.rhythm import Rhythm
from icualarms.triage.evidence.witness import ChannelEvidence
from icualarms.triage.signals.traces import ALARM, EVENT, FS

_SECONDS = 20
_UNITS = {"ecg": "mV", "abp": "mmHg", "ppg": "arbitrary"}


def draw_strip(
    strip: Strip,
    findings: Findings,
    witness: ChannelEvidence | None,
    title: str,
    reason: str,
    path: Path,
) -> None:
    window = strip.window(_SECONDS)
    times = np.arange(-window.alarm_index, 0) / strip.fs
    kinds = {at: kind for at, name in enumerate(strip.channels) if (kind := channel_kind(name))}
    rhythms = {each.beats.trace.channel: each for each in findings.rhythms}
    figure = Figure(figsize=(13, 1.4 + 1.4 * max(len(kinds), 1)), layout="constrained")
    panels = figure.subplots(max(len(kinds), 1), sharex=True, squeeze=False)[:, 0]
    for axes, (channel, kind) in zip(panels, kinds.items(), strict=False):
        axes.plot(times, window.samples[channel], color="black", linewidth=0.7)
        axes.axvspan(-_SECONDS, -EVENT, color="0.92")
        axes.margins(y=0.18)
        axes.grid(axis="x", color="0.85")
        axes.set_ylabel(f"{strip.channels[channel]}\n({_UNITS[kind]})", parse_math=False)
        if channel in rhythms:
            _mark_beats(axes, rhythms[channel], witness)
        else:
            axes.set_title("flat, missing or idle: not used", size=9, pad=2)
    panels[-1].set(xlim=(-_SECONDS, 0), xticks=range(-_SECONDS, 1))
    panels[-1].set_xlabel(
        "Seconds from the alarm. Filled triangles mark proven beats, and open ones other waves. "
        "Green: the witness."
    )
    figure.suptitle(f"{title}\n{textwrap.fill(reason, 140)}", size=11, parse_math=False)
    figure.supxlabel(RESEARCH_ONLY, size=8, color="0.3")
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=110)


def _mark_beats(axes: Axes, rhythm: Rhythm, witness: ChannelEvidence | None) -> None:
    proven = np.concatenate([family.proven for family in rhythm.families])
    waves = rhythm.beats.at
    others = waves[(np.abs(waves[:, None] - proven) > 0.15 * FS).all(axis=1)]
    place = axes.get_xaxis_transform()
    for at, fill in ((proven, "full"), (others, "none")):
        times, heights = (at - ALARM) / FS, np.full(len(at), 0.94)
        axes.plot(times, heights, "v", fillstyle=fill, ms=4, color="#0072B2", transform=place)
    if witness and witness.rhythm is rhythm:
        axes.axvspan((witness.start - ALARM) / FS, 0, color="#009E73", alpha=0.12, linewidth=0)
