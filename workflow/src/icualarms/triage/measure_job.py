"""The job that turns every alarm's signals into features, once for each view."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from icualarms.progress import progress
from icualarms.sources.waveforms.store import load_strips
from icualarms.sources.waveforms.strip import Strip, channel_kind
from icualarms.tables import write_csv
from icualarms.triage import views
from icualarms.triage.evidence.features import feature_values
from icualarms.triage.evidence.findings import Findings, examine


def measure_alarms(
    alarms: Path, strips: Path, seconds_after: float, data: str, features: Path, quality: Path
) -> None:
    table = pd.read_parquet(alarms)
    about = table[views.ABOUT_ALARM].to_dict("records")
    rows = []
    defects: Counter[str] = Counter()
    for alarm, strip in zip(
        progress(about, "Measuring alarms", unit="alarm"),
        load_strips(strips, table["alarm_id"]),
        strict=True,
    ):
        later = bool(np.isfinite(strip.samples[:, strip.alarm_index :]).any())
        now = examine(strip)
        seen = {
            views.REALTIME: now,
            views.RETROSPECTIVE: examine(strip, seconds_after) if later else now,
            views.ONE_LEAD: Findings.of(sorted(now.leads, key=lambda x: x.name)[:1] + now.pulses),
            views.NO_PULSE: Findings.of(now.leads),
            views.NO_ECG: Findings.of(now.pulses),
        }
        rows += [
            alarm
            | {"view": view, "usable": findings.usable, "has_later_samples": later}
            | feature_values(findings, alarm["alarm_type"])
            for view, findings in seen.items()
        ]
        defects.update(_defects(strip, now, later))
    pd.DataFrame(rows).to_parquet(features, index=False)
    counts = pd.DataFrame(
        {"dataset": table["dataset"].iloc[0], "step": "triage", "reason": list(defects)}
    )
    write_csv(counts.assign(count=list(defects.values()), data=data), quality)


def _defects(strip: Strip, findings: Findings, later: bool) -> dict[str, int]:
    known = sum(channel_kind(name) is not None for name in strip.channels)
    return {
        "alarms measured": 1,
        "flat, empty or idle channels, left out": known - len(findings.rhythms),
        "alarms without a live ECG lead": int(not findings.leads),
        "alarms without a live pulse wave": int(not findings.pulses),
        "alarms without a usable signal, always kept": int(not findings.usable),
        "alarms without later samples, the same in both settings": int(not later),
    }
