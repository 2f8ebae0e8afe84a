"""The source papers' structural models, as ordinary model functions.

Their docstrings give the arguments and units. Each function's text, its docstring included, identifies it
in users' journals, so any change to one makes their stored runs stale.

Examples
--------
>>> import rsm
>>> round(rsm.cases.frame.roof_displacement(fc_core=37.92, fc_cover=27.0, E=206.84), 2)  # mm
20.33
>>> round(rsm.cases.portal.frequency(300, 200, 12, 8, 200, 4, 10, 200, 80, 160), 1)  # rad/s
15.9
>>> round(rsm.cases.wharf.pile_loads(yield_moment=1500, subgrade_modulus=16_000)["collapse_load"])  # kN
845
>>> round(float(rsm.cases.single_storey.mechanism_ratio(1, 1, 1, 1, 1, 1, 1, 1, shear_ratio=0.5)), 2)
4.93
>>> float(rsm.cases.single_storey.ductile_brittle_capacity(100, 150, transfer=1.2, ductility=4))
400.0
"""

from lazy_loader import attach_stub as _attach_stub

__getattr__, __dir__, __all__ = _attach_stub(__name__, __file__)
