"""What `binarygfh search` prints."""

import pandas as pd

from binarygfh.pipeline.result import SearchResult, leading
from binarygfh.report.page import headline, probability_text
from binarygfh.sensitivity.limits import Limits


def describe_search(result: SearchResult) -> str:
    """The live time, the outcome and the first few candidates."""
    lines = []
    for name, own in result.record["detectors"].items():
        windows = sum(own["windows"].values())
        lines.append(f"{name}: {own['live_time_s']:.0f} s of live time, {windows} windows")
        if unused := [c for c, count in own["windows"].items() if not count]:
            lines[-1] += f"; too little data for {', '.join(unused)}"
    lines.append(headline(result))
    rows = [
        {
            "candidate": row["candidate"],
            "detector": row["detector"],
            "chirp mass": f"{row['chirp_mass_msun']:.5g}",
            "coalescence": f"{row['gps_coalescence']:.1f}",
            "CR": f"{row['critical_ratio']:.1f}",
            "false alarm": probability_text(row["false_alarm_probability"])
            + " (extrapolated)" * row["extrapolated"],
            "veto": row["veto"] or "-",
            "also in": row["coincident_with"] or "-",
            "follow-up": row["follow_up"] or "-",
        }
        for row in leading(result.candidates.to_dict("records"), 5)
    ]
    return "\n".join(lines + ([pd.DataFrame(rows).to_string(index=False)] if rows else []))


def describe_limits(limits: Limits) -> str:
    """The main columns of the limits."""
    names = "detector configuration chirp_mass_msun range_kpc vt_kpc3_yr r90_per_kpc3_yr f_pbh_best"
    table = limits.limits[[*names.split(), "constraint"]]
    return str(table.to_string(index=False, float_format="{:.3g}".format))
