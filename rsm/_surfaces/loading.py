"""Opening a saved surface of any kind."""

from __future__ import annotations

from importlib import import_module

from reliability.errors import InputError
from rsm._files.access import PathLike
from rsm._surfaces.analysis.comparison import comparison_from_document
from rsm._surfaces.base import BaseSurface
from rsm._surfaces.storage import read_document
from rsm._surfaces.surface import Surface

_CLASS_OF_KIND = {
    "polynomial": ("rsm._surfaces.polynomial.surface", "PolynomialSurface"),
    "kriging": ("rsm._surfaces.kriging.surface", "KrigingSurface"),
    "chaos": ("rsm._surfaces.chaos.surface", "ChaosSurface"),
    "experiment": ("rsm._surfaces.experiments.surface", "ExperimentSurface"),
    "refined": ("rsm._surfaces.refined.surface", "RefinedSurface"),
}


def load_surface(path: PathLike) -> BaseSurface:
    """The surface that `save` or `rsm fit --save` wrote.

    Parameters
    ----------
    path : str or path
        A JSON file, from this release or any earlier one.

    Returns
    -------
    Surface
        Of the kind that was saved.

    Examples
    --------
    >>> import rsm
    >>> rsm.fit({"a": [0, 1, 2, 3], "y": [1, 2, 5, 10]}, response="y").save("surface.json")
    >>> rsm.load_surface("surface.json").predict({"a": 1.5}).round(6).tolist()
    [3.25]
    """
    document = read_document(path)
    kind = document.get("kind")
    if not isinstance(kind, str) or kind not in _CLASS_OF_KIND:
        raise InputError(
            f"The surface {path} is of kind {kind!r}, which this release does not know. "
            "Upgrade rsm-reliability."
        )
    module, name = _CLASS_OF_KIND[kind]
    try:
        surface: BaseSurface = getattr(import_module(module), name)._from_document(document)
        if isinstance(surface, Surface) and "comparison" in document:
            surface.comparison = comparison_from_document(document["comparison"])
    except KeyError as error:
        raise InputError(f"The surface {path} is damaged: it lacks {error}.") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"The surface {path} is damaged: {str(error).rstrip('.')}.") from None
    return surface
