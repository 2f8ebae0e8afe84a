import numpy as np
import pytest
from pytest import approx

import rsm
from rsm.seismic import read_record


@pytest.mark.parametrize(
    ("name", "count", "dt", "peak"),
    [
        ("elcentro_chopra.csv", 1560, 0.02, 0.31882),
        ("elcentro_8col.dat", 1559, 0.02, 0.31882),
        ("RSN6_IMPVALL.I_I-ELC180.AT2", 5372, 0.01, 0.2808),
        ("RSN1690_NORTH151_SYL090.AT2", 1000, 0.02, 0.08578),
        ("NIS090.AT2", 4096, 0.01, 0.5027),
    ],
)
def test_published_records(public, name, count, dt, peak):
    record = read_record(public / "motions" / name)
    assert (len(record.acceleration), record.dt, record.unit) == (count, dt, "g")
    assert record.pga == approx(peak, rel=2e-4)


def rows(values, width, form="{:15.7E}"):
    return "\n".join("".join(map(form.format, values[i : i + width])) for i in range(0, len(values), width))


def timed(values, form="{t:.2f},{a}"):
    return "\n".join(form.format(i=i, t=0.02 * i, ms=20 * i, a=a, b=a / 2) for i, a in enumerate(values))


def at2(values, counts="NPTS=  200, DT=   .0200 SEC", width=6, form="{:15.7E}"):
    title = "PEER RECORD\nTown 1/18/1994, Station G, 90\nACCELERATION TIME SERIES IN UNITS OF G"
    return f"{title}\n{counts}\n{rows(values, width, form)}\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "record.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_record(tmp_path / "record.txt", **options)

    return read


FORMS = {
    "at2": at2,
    "numbers first": lambda a: at2(a, "200    0.0200    NPTS, DT"),
    "run together": lambda a: at2(a, form="{: .4E}"),
    "fortran": lambda a: at2(a).replace("E-0", "D-0"),
    "padded": lambda a: at2([*a, 0, 0, 0, 0]),
    "two a row": lambda a: at2(a, width=2),
    "utf-16": lambda a: at2(a).replace("\n", "\r\n").encode("utf-16"),
    "csv": lambda a: "time,acc (g)\n" + timed(a),
    "time last": lambda a: "acc (g),time\n" + timed(a, "{a},{t:.2f}"),
    "remarks": lambda a: "time,acc (g),note\n" + timed(a, "{t:.2f},{a},checked"),
    "row numbers": lambda a: ",time,acc_g\n" + timed(a, "{i},{t:.2f},{a}"),
    "unit row": lambda a: "time\tacc\ns\tg\n" + timed(a, "{t:.2f}\t{a}"),
    "milliseconds": lambda a: "time (ms),acc [g]\n" + timed(a, "{ms},{a}"),
    "semicolons": lambda a: "Zeit;a (g)\n" + timed(a, "{t:.2f};{a}").replace(".", ",").replace("-", "−"),
    "decimal commas": lambda a: "units: g\ndt = 0,02\n" + timed(a, "{a:.5f}").replace(".", ","),
    "rate": lambda a: "# Sampling rate: 50 Hz\n# PGA = 1.2 m/s2\n# in g\n" + rows(a, 8) + "\n*** End ***",
    "count alone": lambda a: "time step 20 ms, units of g\n200\n" + rows(a, 1),
    "pairs": lambda a: "units: g\n" + rows(np.column_stack([0.02 * np.arange(200), a]).ravel(), 6),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_alike(read, shaking, form):
    record = read(FORMS[form](shaking))
    assert (record.dt, record.unit) == (0.02, "g")
    assert record.acceleration == approx(shaking, abs=1e-5)


def test_a_workbook(tmp_path, shaking):
    rsm.write_table({"t (s)": 0.02 * np.arange(200), "a (cm/s²)": shaking}, tmp_path / "record.xlsx")
    record = read_record(tmp_path / "record.xlsx")
    assert (record.dt, record.unit) == (0.02, "cm/s2")
    assert record.acceleration == approx(shaking)


def test_components_side_by_side_are_never_joined(read, shaking):
    text = "\n".join(f"{a} {b}" for a, b in zip(shaking, shaking[::-1], strict=True))
    with pytest.raises(rsm.InputError, match="which column"):
        read(text, unit="g", dt=0.02)
    assert read(text, unit="g", dt=0.02, column=2).acceleration == approx(shaking[::-1])
    assert read("t,NS (g),EW (gal)\n" + timed(shaking, "{t:.2f},{a},{b}"), column=3).unit == "cm/s2"


def test_times_rounded_in_print_are_even(read, shaking):
    text = "\n".join(f"{i / 128:.3f} {a}" for i, a in enumerate(shaking))
    assert read(text, unit="g").dt == approx(1 / 128, rel=1e-3)


@pytest.mark.parametrize(
    "header", ["", "units of g/10", "acc (0.001 g)", "acc (%g)", "acc (mg)", "PGA (g): 0.3"]
)
def test_a_unit_is_never_guessed(read, shaking, header):
    with pytest.raises(rsm.InputError, match="does not state its unit"):
        read(header + "\n" + timed(shaking))


FAULTS = {
    "is truncated: its header states 200 values, and it holds 150": lambda a: at2(a[:150]),
    "lost its exponent": lambda a: at2(a)[:-5],
    "too many values": lambda a: at2([*a, *a]),
    "truncated: line 201": lambda a: "t,a (g)\n" + timed(a).rpartition(",")[0],
    "uneven: line 52 goes from 0.98 to 1.005": lambda a: (
        "t,a (g)\n" + timed(a).replace("\n1.00,", "\n1.005,")
    ),
    "uneven: line 52 goes from 0.98 to 0.98": lambda a: "t,a (g)\n" + timed(a).replace("\n1.00,", "\n0.98,"),
    "does not state its time step": lambda a: "a (g)\n" + rows(a, 1),
    "not the time in seconds": lambda a: "n,a (g)\n" + timed(a, "{i},{a}"),
    "0.01 s by its header, but 0.02": lambda a: "dt=0.01\nt,a (g)\n" + timed(a),
    "Line 2 .* 'NaN'": lambda a: "t,a (g)\n" + timed(a).replace("0.00,", "NaN,", 1),
    "Line 2 .* '#DIV/0!'": lambda a: "t,a (g)\n" + timed(a).replace("0.00,", "#DIV/0!,", 1),
    "Line 2 .* 'about 0'": lambda a: "t,a (g)\n" + timed(a).replace("0.00,", "about 0,", 1),
    "Line 2 .* 'circa 0'": lambda a: (
        "t\ta (g)\n" + timed(a, "{t:.2f}\t{a}").replace("0.00\t", "circa 0\t", 1)
    ),
    "Line 2 .* 'lost'": lambda a: "t,a (g)\n" + timed(a).replace(f",{a[0]}\n", ",lost\n", 1),
    "Line 201 .* 'nan'": lambda a: "t,a (g)\n" + timed([*a[:-1], np.nan]),
    "among the numbers": lambda a: at2(a) + at2(a),
    "holds velocity": lambda a: at2(a).replace("ACCELERATION", "VELOCITY").replace("OF G", "OF CM/S"),
    "no rows of numbers": lambda a: "",
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named(read, shaking, message):
    with pytest.raises(rsm.InputError, match=message):
        read(FAULTS[message](shaking))


def test_arguments_must_agree_with_the_file(read, shaking):
    with pytest.raises(rsm.InputError, match="states that it is in g"):
        read(at2(shaking), unit="m/s^2")
    with pytest.raises(rsm.InputError, match=r"0\.01 s by dt"):
        read(at2(shaking), dt=0.01)


def test_units_convert_and_a_wrong_one_is_noticed(shaking):
    record = rsm.seismic.GroundMotion(shaking, dt=0.02, unit="g")
    in_gal = record.to("Gal")
    assert (in_gal.pga, in_gal.arias_intensity) == approx((980.665 * record.pga, record.arias_intensity))
    assert (
        "Check that the unit" in rsm.seismic.GroundMotion(in_gal.acceleration, dt=0.02, unit="g").warnings[0]
    )
