"""Adaptive refinement: a surface that is learnt where it decides pf."""

from rsm._refinement.coupled import refine
from rsm._refinement.elsewhere import next_points
from rsm._refinement.result import RefinementResult

__all__ = ["RefinementResult", "next_points", "refine"]
