"""Seismic reliability: capacity and demand, failure rates from hazard, records and first passage."""

from reliability.seismic.dynamics.collapse import p_delta_collapse
from reliability.seismic.dynamics.oscillator import oscillator_response
from reliability.seismic.dynamics.passage import first_passage, peak_factor
from reliability.seismic.dynamics.power_spectra import CloughPenzien, KanaiTajimi, WhiteNoise
from reliability.seismic.dynamics.record_spectrum import fit_spectrum, power_spectrum
from reliability.seismic.dynamics.response_spectrum import response_spectrum
from reliability.seismic.dynamics.vibration import vibration_reliability
from reliability.seismic.motion import GroundMotion
from reliability.seismic.propagation import propagate
from reliability.seismic.risk.capacity import capacity_demand
from reliability.seismic.risk.cost import expected_cost, optimal_design
from reliability.seismic.risk.demand import demand_from_limits, spectral_demand
from reliability.seismic.risk.failure_rate import failure_rate, risk
from reliability.seismic.risk.fragility import fragility, sweep_fragility
from reliability.seismic.risk.fragility_fit import fit_fragility
from reliability.seismic.risk.hazard import PowerLawHazard, TabulatedHazard, exceedance
from reliability.seismic.risk.levels import check_levels, series_bounds
from reliability.seismic.risk.storeys import multistorey
from rsm._files.hazard import read_hazard
from rsm._files.records import read_record

__all__ = [
    "CloughPenzien",
    "GroundMotion",
    "KanaiTajimi",
    "PowerLawHazard",
    "TabulatedHazard",
    "WhiteNoise",
    "capacity_demand",
    "check_levels",
    "demand_from_limits",
    "exceedance",
    "expected_cost",
    "failure_rate",
    "first_passage",
    "fit_fragility",
    "fit_spectrum",
    "fragility",
    "multistorey",
    "optimal_design",
    "oscillator_response",
    "p_delta_collapse",
    "peak_factor",
    "power_spectrum",
    "propagate",
    "read_hazard",
    "read_record",
    "response_spectrum",
    "risk",
    "series_bounds",
    "spectral_demand",
    "sweep_fragility",
    "vibration_reliability",
]
