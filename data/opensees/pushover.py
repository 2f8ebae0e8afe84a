"""One run of the frame as a program of its own. It starts in a new folder that holds inputs.json."""

import json
from pathlib import Path

from rsm.cases.frame_opensees import roof_displacement

inputs = json.loads(Path("inputs.json").read_text())
Path("outputs.json").write_text(json.dumps({"roof": roof_displacement(**inputs)}))
