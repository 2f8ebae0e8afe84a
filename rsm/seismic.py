"""Seismic reliability: capacity and demand, failure rates from hazard, records and first passage."""

from reliability.seismic.capacity import capacity_demand
from reliability.seismic.collapse import p_delta_collapse
from reliability.seismic.cost import expected_cost, optimal_design
from reliability.seismic.demand import demand_from_limits, spectral_demand
from reliability.seismic.fragility import fragility, sweep_fragility
from reliability.seismic.fragility_fit import fit_fragility
from reliability.seismic.hazard import PowerLawHazard, TabulatedHazard, exceedance
from reliability.seismic.levels import check_levels, series_bounds
from reliability.seismic.motion import GroundMotion
from reliability.seismic.oscillator import oscillator_response
from reliability.seismic.passage import first_passage, peak_factor
from reliability.seismic.power_spectra import CloughPenzien, KanaiTajimi, WhiteNoise
from reliability.seismic.propagation import propagate
from reliability.seismic.record_spectrum import fit_spectrum, power_spectrum
from reliability.seismic.response_spectrum import response_spectrum
from reliability.seismic.risk import failure_rate, risk
from reliability.seismic.storeys import multistorey
from reliability.seismic.vibration import vibration_reliability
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
