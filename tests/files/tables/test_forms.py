"""A file as people really save it reads as the clean file does."""

import codecs

import numpy as np
import pytest

import rsm
from rsm._files.tables import (
    as_table,
    column_unit,
    factor_columns,
    find_column,
    numeric_column,
    table_warnings,
)

CLEAN = "Temp,E,Yield\n170,-1.5,79.8\n180.5,1500,81.25\n175,0.25,80\n172.5,-20,78.1\n"
VALUES = {"Temp": [170, 180.5, 175, 172.5], "E": [-1.5, 1500, 0.25, -20], "Yield": [79.8, 81.25, 80, 78.1]}
HEADER, *ROWS = CLEAN.splitlines()
BODY = "".join(f"{row}\n" for row in ROWS)
WITH_UNITS = "Temp (°C),E [GPa],Yield\n" + BODY
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def each_line(pattern):
    return "".join(pattern.format(line) + "\n" for line in CLEAN.splitlines())


def with_column(name, cells):
    return "".join(f"{line},{cell}\n" for line, cell in zip([HEADER, *ROWS], [name, *cells], strict=True))


FORMS = {
    "clean": CLEAN,
    "no last line end": CLEAN.rstrip(),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "end-of-file mark": CLEAN + "\x1a",
    "UTF-8 mark": WITH_UNITS.encode("utf-8-sig"),
    "UTF-16": WITH_UNITS.replace(",", "\t").encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + WITH_UNITS.encode("utf-16-be"),
    "UTF-16 unmarked": WITH_UNITS.encode("utf-16-le"),
    "UTF-32": WITH_UNITS.encode("utf-32"),
    "Windows-1252": WITH_UNITS.encode("cp1252"),
    "UTF-8 with a stray byte": WITH_UNITS.encode() + b"# M\xfcller\n",
    "semicolons and decimal commas": GERMAN,
    "semicolons and points": CLEAN.replace(",", ";"),
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "spaces and decimal commas": GERMAN.replace(";", "  "),
    "quoted decimal commas": "".join('"' + line.replace(";", '","') + '"\n' for line in GERMAN.splitlines()),
    "declared delimiter": "sep=;\n" + GERMAN,
    "whole lines quoted": each_line('"{}"'),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "Markdown": each_line("|{}|").replace(",", "|").replace("\n", "\n|---|---|---|\n", 1),
    "one space": CLEAN.replace(",", " "),
    "aligned": "".join("".join(f"{c:>10}" for c in line.split(",")) + "\n" for line in CLEAN.splitlines()),
    "spaces, with units in the names": WITH_UNITS.replace(",", " "),
    "spaces around cells": CLEAN.replace(",", " , "),
    "no-break spaces": CLEAN.replace(",", "\xa0,"),
    "title": "Reactor trials, May 2024\n\n" + CLEAN,
    "title from a spreadsheet": "Reactor trials,,\n,,\n" + CLEAN,
    "title over semicolons": "Versuche vom 3.5.2024, Reihe 2;;\n" + GERMAN,
    "title over spaces": "Results of run 12\n" + CLEAN.replace(",", " "),
    "settings above": "Operator,Lab 2\nBatch,17\n\n" + CLEAN,
    "comments": "# made by solver 2.1\n# mesh: 40, 40, 20\n" + CLEAN,
    "comment between rows": CLEAN.replace("175,", "# second day\n175,"),
    "header in a comment": "# " + CLEAN.replace(",", " "),
    "row of units": f"{HEADER}\n°C,GPa,%\n{BODY}",
    "row of units in brackets": f"{HEADER}\n[°C],[GPa],[-]\n{BODY}",
    "row of some units": f"{HEADER}\n,GPa,\n{BODY}",
    "units in the names": WITH_UNITS,
    "letter case": CLEAN.upper(),
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "empty columns": each_line(",{},,"),
    "empty column inside": CLEAN.replace(",", ",,"),
    "delimiter after the rows only": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "en dashes": CLEAN.replace("-", "–"),
    "en dashes in Windows-1252": CLEAN.replace("-", "–").encode("cp1252"),
    "minus signs": CLEAN.replace("-", "−"),
    "plus signs": CLEAN.replace(",8", ",+8"),
    "percentages": f"{HEADER}\n" + BODY.replace("\n", "%\n"),
    "spaced percentages": GERMAN.replace("\n", " %\n").replace("Yield %", "Yield"),
    "one percentage": CLEAN.replace("79.8", "79.8%"),
    "unit in every cell": f"{HEADER}\n" + BODY.replace("\n", " kN\n"),
    "Fortran": CLEAN.replace("1500", "1.5D+03").replace("0.25", "2.5d-1"),
    "exponents and bare fractions": CLEAN.replace("1500", "1.5E3").replace("0.25", ".25"),
    "thousands with a fraction": CLEAN.replace("1500", '"1,500.00"'),
    "thousands by spaces": GERMAN.replace("1500", "1\u202f500"),
    "text column": with_column("note", ["ok", '"cracked, early"', "", '"two\nlines"']),
    "constant column": with_column("width", [300] * 4),
    "column of errors": with_column("ratio", ["#DIV/0!"] * 4),
    "dates": with_column("date", ["2024-05-01", "2024-05-02", "2024-05-03", "2024-05-04"]),
    "run numbers": with_column("Run No.", [1, 2, 3, 4]),
    "run order": with_column("RunOrder", [3, 1, 4, 2]),
    "pandas index": f",{HEADER}\n" + "".join(f"{i},{row}\n" for i, row in enumerate(ROWS)),
    "R row names": f"{HEADER}\n".replace(",", " ")
    + "".join(f'"{i}" {r}\n' for i, r in enumerate(ROWS, 1)).replace(",", " "),
}


def assert_clean(table):
    for name, values in VALUES.items():
        assert numeric_column(table, name).tolist() == values
    assert factor_columns(table, ["Yield"]) == [find_column(table, "Temp"), find_column(table, "E")]


@pytest.mark.parametrize("form", FORMS)
def test_reads_as_the_clean_file(saved, form):
    table = as_table(saved(FORMS[form]))
    assert_clean(table)
    assert table_warnings(table) == []


@pytest.mark.parametrize("form", ["units in the names", "row of units", "UTF-16", "UTF-8 with a stray byte"])
def test_units_are_kept(saved, form):
    table = rsm.read_table(saved(FORMS[form]))
    assert [column_unit(table, find_column(table, name)) for name in ("temp (°C)", "e")] == ["°C", "GPa"]


@pytest.mark.parametrize(
    ("extra", "said"),
    [
        ("Mean,,79.8\n", "line 6.*summary"),
        ("\nSource: lab book\n", "line 7"),
        ("#171,3,75\n", "line 6.*comment"),
    ],
)
def test_what_is_left_out_is_said(saved, extra, said):
    with pytest.warns(UserWarning, match=said):
        assert_clean(rsm.read_table(saved(CLEAN + extra)))


def test_words_under_the_names_are_not_dropped_in_silence(saved):
    with pytest.warns(UserWarning, match="line 2.*left out"):
        assert_clean(rsm.read_table(saved(f"{HEADER}\nlow,low,\n{BODY}")))


def test_thousands_settled_by_other_cells_are_said(saved):
    with pytest.warns(UserWarning, match="row 2.*thousands"):
        assert_clean(rsm.read_table(saved(GERMAN.replace("1500", "1.500"))))


def test_another_code_page_is_guessed_aloud_or_stated(saved):
    path = saved(("Температура;Давление\n1,5;2\n2,5;3\n").encode("cp1251"))
    with pytest.warns(UserWarning, match="--encoding"):
        assert rsm.read_table(path).to_numpy().tolist() == [[1.5, 2], [2.5, 3]]
    assert list(rsm.read_table(path, encoding="cp1251")) == ["Температура", "Давление"]


def test_the_papers_table(frame_csv):
    table = rsm.read_table(frame_csv)
    assert np.array_equal(table, np.loadtxt(frame_csv, delimiter=",", skiprows=1))
    assert factor_columns(table, ["roof"]) == ["fc_core", "fc_cover", "E"]


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("x\n1.5\n2\n", [[1.5], [2]]),
        ("x,y\n1,2\n", [[1, 2]]),
        ("x,y\n1.5,\n2,\n", [[1.5, np.nan], [2, np.nan]]),
    ],
)
def test_the_smallest_tables(saved, text, rows):
    np.testing.assert_array_equal(rsm.read_table(saved(text)), rows)


def test_a_long_table_with_a_late_gap(saved):
    rows = [f"{i}.5,−{i}" for i in range(20_000)] + ["1,#DIV/0!"]
    table = rsm.read_table(saved("\n".join(["x,y", *rows])))
    np.testing.assert_array_equal(table["y"], [*-np.arange(20_000), np.nan])


@pytest.mark.parametrize("label", ["1D-3a", "1_000", "2-3", "5%%", "10³", "1A"])
def test_near_numbers_stay_text(saved, label):
    assert as_table(saved(f"x,y\n1,2\n2,3\n3,{label}\n"))["y"].iloc[2] == label


SHEET = [list(VALUES), *map(list, zip(*VALUES.values(), strict=True))]


def test_workbook_with_a_title_units_and_a_margin(workbook):
    rows = [["Trials"], [], SHEET[0], ["°C", "GPa", "%"], *SHEET[1:]]
    assert_clean(
        rsm.read_table(workbook(notes=[["Read me"], ["version", 2]], runs=[[None, *r] for r in rows]))
    )


def test_workbook_percentages_are_read_as_shown(workbook):
    def as_percent(sheet):
        for cell, value in zip(sheet["C"][1:], [0.798, 0.8125, 0.8, 0.781], strict=True):
            cell.value, cell.number_format = value, "0.0%"

    assert_clean(rsm.read_table(workbook(as_percent, runs=SHEET)))


def test_workbook_numbers_typed_as_text(workbook):
    assert_clean(rsm.read_table(workbook(runs=[line.split(";") for line in GERMAN.splitlines()])))


def test_workbook_under_the_wrong_ending(workbook, saved):
    assert_clean(rsm.read_table(saved(workbook(runs=SHEET).read_bytes(), "runs.csv")))


def test_several_sheets_need_a_choice(workbook):
    path = workbook(first=[["a", "b"], [1, 2], [3, 4]], second=SHEET)
    with pytest.raises(rsm.InputError, match="several sheets: 'first', 'second'"):
        rsm.read_table(path)
    with pytest.raises(rsm.InputError, match="Did you mean 'second'"):
        rsm.read_table(path, sheet="secnd")
    assert_clean(rsm.read_table(path, sheet="Second"))


def test_a_formula_without_its_value_is_no_empty_cell(workbook):
    with pytest.raises(rsm.InputError, match=r"Column C in row 6 .* never saved"):
        rsm.read_table(workbook(runs=[*SHEET, [1, 2, "=A6+B6"]]))
