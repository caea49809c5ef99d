# Checks the config before any job starts.
import sys
from pathlib import Path

from binarygfh.campaign.fingerprint import fingerprint
from binarygfh.campaign.plan import Plan, curve_files
from binarygfh.errors import InputError

try:
    plan = Plan(config)
except InputError as error:
    sys.exit(f"binarygfh: {error}")
settings = plan.config


def code(script):
    """A parameter that changes when the script, or library code that it uses, does."""
    return fingerprint(Path(workflow.basedir, "workflow", "scripts", script))


wildcard_constraints:
    configuration=r"[A-Za-z][A-Za-z0-9_.]*",
    batch=r"\d+-\d+",
    method="binarygfh|gfh-v2",
    case=r"noise|signal|[A-Za-z][A-Za-z0-9_.]*-a\d+-i\d+",
