from . import frame, frame_opensees, portal, single_storey, wharf

__all__ = ["frame", "frame_opensees", "portal", "single_storey", "wharf"]
