"""A stand-in for a finite element program: python solver.py INPUT OUTPUT. It knows nothing of rsm."""

import sys
from pathlib import Path

source, target = map(Path, sys.argv[1:])
lines = [line.split() for line in source.read_text().splitlines() if line.strip() and line[0] != "*"]
cards = {keyword: float(value) for keyword, value in lines}
stiffness = cards["MODULUS"] * cards["INERTIA"]
if stiffness <= 0:
    sys.exit("ERROR: the stiffness is not positive")

# From the support outwards. The curvature is linear along each segment, so the sums are exact.
step = cards["LENGTH"] / cards["SEGMENTS"]
deflection = rotation = 0.0
for segment in range(int(cards["SEGMENTS"])):
    near, far = (cards["LOAD"] * (cards["LENGTH"] - step * end) / stiffness for end in (segment, segment + 1))
    deflection += rotation * step + (2 * near + far) * step**2 / 6
    rotation += (near + far) * step / 2

target.write_text(f"RESULTS\n  TIP DEFLECTION  {deflection:.9E}\n  TIP ROTATION    {rotation:.9E}\n")
