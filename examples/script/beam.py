"""A cantilever with a load at its tip. Usage: beam.py MODEL RESULTS"""

import json
import sys
from pathlib import Path

beam: dict[str, float] = json.loads(Path(sys.argv[1]).read_text())
inertia = beam["width"] * beam["depth"] ** 3 / 12
deflection = beam["load"] * beam["length"] ** 3 / (3 * beam["modulus"] * inertia)
Path(sys.argv[2]).write_text(json.dumps({"deflection": deflection}))
