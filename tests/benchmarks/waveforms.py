"""What planning and reading a set of VTaC's size cost.

    python tests/benchmarks/waveforms.py [--events 5000]

The events have VTaC's layout, rate and length, and share one simulated signal file. Their strips
take 0.5 MB each in the temporary folder.
"""

import argparse
import resource
import tempfile
import time
from pathlib import Path

from icualarms.sources.simulation.formats import write_challenge_record
from icualarms.sources.simulation.waveforms import Recording, simulate_strip
from icualarms.sources.waveforms.alarms import ReadingSettings
from icualarms.sources.waveforms.discovery import waveform_files
from icualarms.sources.waveforms.prepare import WaveformSet, prepare_alarms


def write_vtac(folder, events):
    strip = simulate_strip("VTA", True, 0, Recording(after=60))
    name, *_ = write_challenge_record(folder, 100, strip, "VTA", True)
    header = (folder / f"{name}.hea").read_text().partition("#")[0]
    rows = ["record,event,decision"]
    for number in range(events):
        patient = f"a{number // 2:05x}"
        event = folder / "vtac" / "waveforms" / patient / f"{patient}_{number % 2:04d}"
        event.parent.mkdir(parents=True, exist_ok=True)
        event.with_suffix(".hea").write_text(header.replace(f"{name}.mat", f"{event.name}.dat"))
        event.with_suffix(".dat").hardlink_to(folder / f"{name}.mat")
        rows.append(f"{patient},{event.name},{number % 3 == 0}")
    (folder / "vtac" / "event_labels.csv").write_text("\n".join(rows))
    return folder / "vtac"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=5000)
    events = parser.parse_args().events
    with tempfile.TemporaryDirectory() as scratch:
        vtac = write_vtac(Path(scratch), events)
        start = time.process_time()
        files = waveform_files(vtac)
        listed = time.process_time()
        outputs = [Path(scratch, name) for name in ("alarms", "strips", "quality", "skipped")]
        prepare_alarms(vtac, WaveformSet("vtac", "simulated", ReadingSettings()), *outputs)
        print(f"Listing {len(files):,} files: {listed - start:.2f} s of CPU")
        print(f"Reading {events:,} events: {time.process_time() - listed:.1f} s of CPU")
        print(f"Strips: {outputs[1].stat().st_size / 1e6:,.0f} MB")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB")


if __name__ == "__main__":
    main()
