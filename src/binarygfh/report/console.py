"""What `binarygfh search` prints."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from binarygfh.events.result import Findings, leading
from binarygfh.events.tables import Row
from binarygfh.pipeline.kept import describe_cut
from binarygfh.report.page_outcome import headline, stated_probability


def describe_search(result: Findings) -> str:
    """The live time, the outcome and the first few events."""
    lines = [_describe_detector(name, own) for name, own in result.record["detectors"].items()]
    cut = result.record.get("searched", {}).get("cut_tracks", [])
    lines += [f"The lightest tracks are cut: {describe_cut(own)}." for own in cut[:1]]
    lines += headline(result)
    seconds = result.record.get("network", {}).get("live_time_s", math.nan)
    rows = [
        {
            "event": row["event"],
            "detectors": row["detectors"],
            "chirp mass": f"{row['chirp_mass_msun']:.5g}",
            "coalescence": f"{row['gps_coalescence']:.1f}",
            "SNR": "-" if pd.isna(row["network_snr"]) else f"{row['network_snr']:.1f}",
            "false alarm": _false_alarm(row, seconds),
            "veto": row["veto"] or "-",
            "follow-up": row["follow_up"] or "-",
            "consistency": row["consistency"] or "-",
        }
        for row in leading(result.events.to_dict("records"), 5)
    ]
    return "\n".join(lines + ([pd.DataFrame(rows).to_string(index=False)] if rows else []))


def _false_alarm(event: Row, live_seconds: float) -> str:
    first, second = stated_probability(event, live_seconds, "{:.{}g}".format)
    return f"p {first if first[0] in '<>' else '= ' + first} ({second})"


def _describe_detector(name: str, own: Mapping[str, Any]) -> str:
    parts = [f"{name}: {own['live_time_s']:.0f} s of live time"]
    lost: Counter[str] = Counter()
    for start, end, reason in own.get("gaps", ()):
        lost[reason] += end - start
    parts += [f"{seconds:.1f} s left out as {reason}" for reason, seconds in lost.most_common()]
    if own.get("band_fraction_in_lines"):
        parts.append(f"listed lines take {own['band_fraction_in_lines']:.2%} of the band")
    if unused := [configuration for configuration, count in own["windows"].items() if not count]:
        parts.append(f"too little data for {', '.join(unused)}")
    return "; ".join(parts)
