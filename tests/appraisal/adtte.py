"""A simulated trial as a CDISC ADTTE file has it."""

import pandas as pd

_PARAMETERS = {
    "os": ("OS", "Overall Survival"),
    "pfs": ("PFS", "Progression-Free Survival"),
    "tot": ("TDT", "Time to Discontinuation"),
}


def adtte(frame):
    common = {"USUBJID": [f"S-{number:04}" for number in frame.id], "TRTP": frame.arm, "AVALU": "DAYS"}
    return pd.concat(
        pd.DataFrame(
            common
            | {"PARAMCD": code, "PARAM": words}
            | {"AVAL": frame[f"{name}_years"] * 365.25, "CNSR": 1 - frame[f"{name}_event"]}
        )
        for name, (code, words) in _PARAMETERS.items()
    )
