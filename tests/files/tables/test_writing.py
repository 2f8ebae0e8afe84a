import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook
from openpyxl.chart import LineChart, Reference
from openpyxl.comments import Comment
from openpyxl.formatting.rule import CellIsRule
from openpyxl.worksheet.table import Table

import rsm
from rsm._files.tables import append_rows, as_table

ENDINGS = ["csv", "tsv", "xlsx"]
FORMULAS = ["=1+1", "+A1", "-B2", "@SUM(A1)"]
NEW = pd.DataFrame({"a": [5.5, -0.125]})


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_table_reads_back_to_the_last_digit(tmp_path, ending):
    table = pd.DataFrame(
        {
            "Temp (°C)": [0.1 + 0.2, 1e-300, -1.234],
            "y": [1e22, np.nan, 1 / 3],
            "note": ['a, "b"', "c\td", "é;"],
        }
    )
    rsm.write_table(table, tmp_path / f"t.{ending}")
    pd.testing.assert_frame_equal(rsm.read_table(tmp_path / f"t.{ending}"), table, check_exact=True)


@settings(deadline=None, max_examples=150, derandomize=True)
@given(
    columns=st.integers(1, 4),
    values=st.lists(
        st.floats(allow_nan=False, allow_infinity=False) | st.integers(-9999, 9999).map(lambda n: n / 1000),
        min_size=4,
        max_size=24,
    ),
    ending=st.sampled_from(ENDINGS[:2]),
    with_response=st.booleans(),
)
def test_any_numbers_read_back(tmp_path_factory, columns, values, ending, with_response):
    table = pd.DataFrame(
        np.reshape(values[: len(values) // columns * columns], (-1, columns)), columns=[*"AmKh"][:columns]
    )
    table = table.assign(y=np.nan) if with_response else table
    path = tmp_path_factory.getbasetemp() / f"any.{ending}"
    rsm.write_table(table, path, overwrite=True)
    pd.testing.assert_frame_equal(rsm.read_table(path), table, check_exact=True)


@pytest.mark.parametrize("name", ["# of bars", "2", "2024", "a b", "nan", "-", "sep=;", "total", "%", "x;y"])
def test_odd_names_read_back(tmp_path, name):
    table = pd.DataFrame({name: [1.5, 2.5, 4], "b": [1.0, 0.5, 3], "y": np.nan})
    rsm.write_table(table, tmp_path / "t.csv")
    pd.testing.assert_frame_equal(rsm.read_table(tmp_path / "t.csv"), table)


@pytest.mark.parametrize("ending", ENDINGS)
def test_text_never_becomes_a_formula(tmp_path, ending):
    table, path = pd.DataFrame({"=x": [-1.5, 2, 3, 4], "note": FORMULAS}), tmp_path / f"t.{ending}"
    rsm.write_table(table, path)
    append_rows(path, table)
    if ending == "xlsx":
        assert {cell.data_type for cell in load_workbook(path).active["B"]} == {"s"}
        assert load_workbook(path).active["A1"].data_type == "s"
    else:
        raw = pd.read_csv(path, sep="," if ending == "csv" else "\t")
        assert raw["note"].tolist() == [f"'{text}" for text in FORMULAS] * 2
        assert raw["'=x"].iloc[0] == -1.5
    assert rsm.read_table(path).to_dict("list") == {"=x": [-1.5, 2, 3, 4] * 2, "note": FORMULAS * 2}


def test_nothing_is_overwritten_unasked(saved):
    path = saved("mine")
    with pytest.raises(rsm.InputError, match="already exists"):
        rsm.write_table(NEW, path)
    assert path.read_text() == "mine"


APPENDED = {
    "plain": ("a,y\n1.50,2\n2,3\n", "5.5,\n-0.125,\n"),
    "no last line end": ("a,y\n1.5,2\n2,3", "\n5.5,\n-0.125,\n"),
    "run numbers": ("run,A (m),y\r\n1,1.5,2\r\n2,2,3\r\n", "3,5.5,\r\n4,-0.125,\r\n"),
    "blocks are no run numbers": ("block,a,y\n1,1.5,2\n2,2,3\n", ",5.5,\n,-0.125,\n"),
    "decimal commas": ("Prüfung;;\ny;a;Notiz\nmm;°C;\n2;1,5;gut\n3;2;\n", ";5,5;\n;-0,125;\n"),
    "tabs": ("a\ty\n1.5\t2\n2\t3\n", "5.5\t\n-0.125\t\n"),
    "spaces": ("# a y\n1.5 2\n2 3\n", "5.5 NaN\n-0.125 NaN\n"),
    "whole lines quoted": ('"a,b,y"\n"1.5,1,2"\n', '"5.5,,"\n"-0.125,,"\n'),
    "margin": (",a,,y\n,1.5,,2\n,2,,3\n", ",5.5,,\n,-0.125,,\n"),
    "percentages": ("a,y\n1.5%,2\n2%,3\n", "5.5%,\n-0.125%,\n"),
    "responses still empty": ("a,y\n1.5,\n2,\n", "5.5,\n-0.125,\n"),
    "one column": ("a\n1.5\n2\n", "5.5\n-0.125\n"),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("form", APPENDED)
def test_rows_are_added_in_the_files_own_form(saved, form, encoding):
    before, added = APPENDED[form]
    path = saved(before.encode(encoding))
    append_rows(path, NEW)
    assert path.read_bytes() == (before + added).encode(encoding)


def test_stray_bytes_are_kept(saved):
    before = "a (°C),y,by\n1.5,2,".encode() + b"M\xfcller\n"
    append_rows(path := saved(before), NEW)
    assert path.read_bytes() == before + b"5.5,,\n-0.125,,\n"
    assert as_table(path)["by"].iloc[0] == "Müller"


def test_rows_go_above_a_footer(saved):
    append_rows(path := saved("a,y\n1.5,2\n2,3\n\nMean,2.5\n"), NEW)
    assert path.read_text() == "a,y\n1.5,2\n2,3\n5.5,\n-0.125,\n\nMean,2.5\n"


def test_an_added_number_is_never_in_doubt(saved):
    append_rows(path := saved("a;y\n1;2\n2;3\n"), pd.DataFrame({"a": [1.234]}))
    assert rsm.read_table(path)["a"].tolist() == [1, 2, 1.234]


@pytest.mark.parametrize(
    ("rows", "message"),
    [({"b": [1]}, "no column 'b'"), ({"a": [1], "n": ["β"]}, "cannot be written in cp1252")],
)
def test_a_refusal_leaves_the_file_alone(saved, rows, message):
    before = "a,y,n\n1,2,°\n2,3,\n".encode("cp1252")
    with pytest.raises(rsm.InputError, match=message):
        append_rows(path := saved(before), pd.DataFrame(rows))
    assert path.read_bytes() == before


def parts(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


RUNS = [["run", "a", "y"], [1, 1.5, 2], [2, 2, 3]]


def test_a_workbook_keeps_its_styles_charts_and_other_sheets(workbook):
    def decorate(sheet):
        sheet["B3"].number_format = "0.000"
        sheet.add_chart(chart := LineChart())
        chart.add_data(Reference(sheet, 3, 1, 3, 3))

    path = workbook(decorate, runs=RUNS, notes=[["mean", "=AVERAGE(runs!C:C)"]])
    before = parts(path)
    append_rows(path, NEW)
    assert [name for name, data in parts(path).items() if data != before[name]] == [
        "xl/worksheets/sheet1.xml"
    ]
    sheet = load_workbook(path)["runs"]
    assert [list(row) for row in sheet.values] == [*RUNS, [3, 5.5, None], [4, -0.125, None]]
    assert sheet["B5"].number_format == "0.000"


def test_a_formatted_table_grows_with_its_rows(workbook):
    path = workbook(lambda sheet: sheet.add_table(Table(displayName="Runs", ref="A1:C3")), runs=RUNS)
    append_rows(path, NEW)
    table = load_workbook(path).active.tables["Runs"]
    assert (table.ref, table.autoFilter.ref) == ("A1:C5", "A1:C5")


def test_workbook_percentages_keep_their_scale(workbook):
    def as_percent(sheet):
        sheet["B2"].number_format = sheet["B3"].number_format = "0%"

    append_rows(path := workbook(as_percent, runs=RUNS), NEW)
    assert load_workbook(path).active["B4"].value == 0.055
    assert rsm.read_table(path)["a"].tolist() == [150, 200, 5.5, -0.125]


def test_what_stands_under_a_workbooks_table_moves_down_with_its_references(workbook):
    def decorate(sheet):
        sheet.merge_cells("A6:C6")
        sheet.conditional_formatting.add("C5", CellIsRule(operator="greaterThan", formula=["$C$5"]))

    formulas = ["='my runs'!$C$5*LOG10(C5)", "=SUM('my runs'!C2:C3,'my runs'!5:6)&\"C5\"", "=notes!C5"]
    path = workbook(decorate, **{"my runs": [*RUNS, [], ["Mean", None, 2.5], ["by us"]], "notes": [formulas]})
    append_rows(path, NEW)
    sheet, notes = load_workbook(path).worksheets
    rows = [[3, 5.5, None], [4, -0.125, None], [None] * 3, ["Mean", None, 2.5], ["by us", None, None]]
    assert [list(row) for row in sheet.values] == RUNS + rows
    assert str(sheet.merged_cells) == "A8:C8"
    assert [(str(f.sqref), f.rules[0].formula) for f in sheet.conditional_formatting] == [("C7", ["$C$7"])]
    moved = ("='my runs'!$C$7*LOG10(C5)", "=SUM('my runs'!C2:C3,'my runs'!7:8)&\"C5\"", "=notes!C5")
    assert list(notes.values) == [moved]


def test_a_row_of_formulas_over_the_runs_is_no_run_whatever_its_values(workbook):
    path = workbook(runs=[*RUNS, [None, "=AVERAGE(B2:B3)", "=B4*2"]])
    saved_parts = parts(path)
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in saved_parts.items():
            archive.writestr(name, re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>7</v>", data))
    append_rows(path, NEW)
    with pytest.warns(UserWarning, match="row 6 .* summary"):
        assert rsm.read_table(path)["a"].tolist() == [1.5, 2, 5.5, -0.125]
    assert list(load_workbook(path).active.values)[-1] == (None, "=AVERAGE(B2:B3)", "=B6*2")


def test_a_comment_is_not_left_behind_by_its_cell(workbook):
    def comment(sheet):
        sheet["C4"].comment = Comment("checked", "")

    path = workbook(comment, runs=[*RUNS, ["Mean", None, 2.5]])
    before = path.read_bytes()
    with pytest.raises(rsm.InputError, match=r"has a comment\. Insert 3 empty rows"):
        append_rows(path, NEW)
    assert path.read_bytes() == before
