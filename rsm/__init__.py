"""Response surfaces, design of experiments and structural reliability for costly models.

Everything public is named in `__init__.pyi`, and is imported on first use so that `import rsm` stays quick.
"""

from lazy_loader import attach_stub as _attach_stub

from rsm._shadowing import require_own_packages as _require_own_packages

__version__ = "0.1.0"

_require_own_packages()

__getattr__, __dir__, __all__ = _attach_stub(__name__, __file__)
