"""Adaptive refinement: a surface that is learnt where it decides pf."""

from rsm._refinement.loop import refine
from rsm._refinement.next_points import next_points
from rsm._refinement.result import RefinementResult

__all__ = ["RefinementResult", "next_points", "refine"]
