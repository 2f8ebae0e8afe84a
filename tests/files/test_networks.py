"""Made-up records in the layouts of the strong-motion networks."""

import struct

import numpy as np
import pytest
from pytest import approx

import rsm

TIMES = 0.005 * np.arange(400)
# Large enough that neighbours touch in a field of ten with six decimals.
GAL = 240 * np.sin(2 * np.pi * 3 * TIMES)


def rows(values, across, form):
    return "".join(
        "".join(map(form.format, values[i : i + across])) + "\n" for i in range(0, len(values), across)
    )


def knet():
    head = (
        "Origin Time       2020/02/02 02:02:00\nMag.              6.1\nStation Code      ABC003\n"
        "Sampling Freq(Hz) 200Hz\nDuration Time(s)  2\nDir.              E-W\n"
        "Scale Factor      3920(gal)/6182761\nMax. Acc. (gal)   240.000\nMemo.\n"
    )
    return head + rows(np.round(GAL * 6182761 / 3920 - 9000).astype(int), 8, "{:8d} ")


def esm(kind="ACCELERATION", unit="cm/s^2"):
    head = (
        "EVENT_NAME: NOWHERE\nEVENT_DEPTH_KM: 8.1\nVS30_M/S: 400\nSAMPLING_INTERVAL_S: 0.005000\nNDATA: 400\n"
        f"DURATION_S: 2.000\nSTREAM: HNE\nUNITS: {unit}\nINSTRUMENT: acceleration sensor\nFULL_SCALE_G: 2\n"
        f"TIME_PGA_S: 0.085\nDATA_TYPE: {kind}\nUSER5: \n"
    )
    return head + rows(GAL, 1, "{:.6f}")


def cosmos(values=GAL, kind="acceleration", unit="cm/sec2(04)"):
    reals = np.full(100, -999.0)
    reals[[33, 61]] = 0.01, 5
    return (
        "Corrected acceleration    (Format v01.20 with 13 text lines)\n"
        " 100 Integer-header values follow on  10 lines, Format= (10I8)\n"
        + rows([-999] * 100, 10, "{:8d}")
        + " 100 Real-header values follow on  17 lines, Format= (6F13.6)\n"
        + rows(reals, 6, "{:13.6f}")
        + '   1 Comment line(s) follow, each starting with a "|":\n|\n'
        + f"     400 {kind} pts, approx   2 secs, units={unit},Format=(8F10.5)\n"
        + rows(values, 8, "{:10.5f}")
        + f"End-of-data for Chan  1 {kind}\n"
    )


def csmip(values=GAL):
    line = "  400 points of {} data equally spaced at  .005 sec, in {}. (8f10.5)\n"
    parts = [
        line.format(*names) + rows(v, 8, "{:10.5f}")
        for names, v in [(("accel", "cm/sec2"), values), (("veloc", "cm/sec"), GAL / 19)]
    ]
    return (
        "Corrected accelerogram\nChan  1: 360 Deg\n" + rows([0] * 100, 16, "{:5d}") + "".join(parts) + "/&\n"
    )


def smc(kind="2 CORRECTED ACCELEROGRAM", rate=200):
    integers, reals = [-32768] * 48, [1.7e38] * 50
    integers[15:17], reals[1] = (2, 400), rate
    head = f"{kind:80}\n" + "*\n" * 10 + rows(integers, 8, "{:10d}") + rows(reals, 5, "{:15.7E}")
    return head + "| made up\n|\n" + rows(GAL, 8, "{:10.3E}")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "record").write_bytes(content if isinstance(content, bytes) else content.encode())
        return rsm.seismic.read_record(tmp_path / "record", **options)

    return read


@pytest.mark.parametrize("write", [knet, esm, cosmos, csmip, smc])
@pytest.mark.parametrize(("ending", "options"), [("\n", {}), ("\r\n", {"unit": "gal", "dt": 0.005})])
def test_each_format_gives_the_record(read, write, ending, options):
    record = read(write().replace("\n", ending), **options)
    assert (record.dt, record.unit) == (0.005, "cm/s2")
    assert record.acceleration == approx(GAL, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("write", [knet, esm, cosmos, csmip, smc])
def test_what_contradicts_the_header_is_refused(read, write):
    with pytest.raises(rsm.InputError, match="truncated"):
        read(write()[: len(write()) * 2 // 5 + 1500 * (write is cosmos)])
    with pytest.raises(rsm.InputError, match="in cm/s2, but unit is g"):
        read(write(), unit="g")
    with pytest.raises(rsm.InputError, match="by dt, but"):
        read(write(), dt=0.01)


@pytest.mark.parametrize("write", [cosmos, csmip])
def test_column_chooses_a_channel(read, write):
    text = write() + write(GAL / 2)
    assert read(text, column=2).acceleration == approx(GAL / 2, abs=1e-4)
    with pytest.raises(rsm.InputError, match="from 1 to 2"):
        read(text)


def timed(form):
    return "".join(form.format(t=t, a=a, i=i) + "\n" for i, (t, a) in enumerate(zip(TIMES, GAL, strict=True)))


REFUSED = {
    "ESM velocity": (esm("VELOCITY", "cm/s"), "velocity, not acceleration"),
    "ESM spectrum": (esm("ACCELERATION RESPONSE SPECTRUM"), "spectrum, not acceleration"),
    "only the unit tells": (esm("", "cm/s"), "values in cm/s, not acceleration"),
    "counts": (esm(unit="counts"), "values in counts"),
    "a column's unit": ("t (s),x (cm/s)\n" + timed("{t:.3f},{a}"), "not acceleration"),
    "COSMOS velocity": (cosmos(kind="velocity", unit="cm/sec(05)"), "velocity, not acceleration"),
    "COSMOS counts": (cosmos(unit="counts (50)"), "Volume 0"),
    "SMC displacement": (smc("4 DISPLACEMENT"), "displacement, not acceleration"),
    "SMC with times": (smc("1 UNCORRECTED ACCELEROGRAM", 1.7e38), "no even time step"),
    "empty column": ("t;acc\n" + timed("{t:.3f};"), "accelerations are missing"),
    "empty column, no header": (timed("{t:.3f},"), "accelerations are missing"),
    "column of errors": ("t,acc\n" + timed("{t:.3f},#N/A"), "accelerations are missing"),
    "empty beside row numbers": ("step,time,acc\n" + timed("{i},{t:.3f},"), "accelerations are missing"),
    "empty beside velocities": ("time,v,acc\n" + timed("{t:.3f},{a},"), "accelerations are missing"),
    "CSMIP V1": ("Uncorrected Accelerogram Data   Processed: 01/01/20\n", "CSMIP Volume 1.* Convert"),
    "miniSEED": (b"000001D ABC    HNEXX\x07\xe4\0\x21" + bytes(500), "miniSEED.* Convert"),
    "SAC": (bytes(304) + struct.pack("<i", 6) + bytes(132) + b"-12345  " * 24, "SAC.* Convert"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_refused_whatever_unit_is_given(read, fault):
    content, message = REFUSED[fault]
    with pytest.raises(rsm.InputError, match=message):
        read(content, unit="gal", dt=0.005)
