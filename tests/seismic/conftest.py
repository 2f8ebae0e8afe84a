import pytest

import rsm


@pytest.fixture(scope="session")
def ground():
    """The El Centro model of Noori and Abbas (2022)."""
    return rsm.seismic.CloughPenzien(s0=0.00282, omega_g=18.5, zeta_g=0.43, omega_f=1.5, zeta_f=0.6)


@pytest.fixture
def el_centro(public):
    return rsm.seismic.read_record(public / "motions" / "elcentro_chopra.csv")
