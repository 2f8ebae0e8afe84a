"""An ambiguous or broken table gets a message that names the cause, the row and the column."""

import pandas as pd
import pytest

import rsm
from rsm._files.tables import as_table, describe_row, factor_columns, find_column, numeric_column
from rsm._files.tables.grid import MAX_BYTES, MAX_COLUMNS, MAX_ROWS

REFUSED = {
    "short row": ("a,b,y\n1,2,3\n4,5\n7,8,9\n", r"Row 2 \(line 3 .* column 'y'"),
    "long row": ("a,b,y\n1,2,3\n4,5,6,5\n7,8,9\n", r"Row 2 \(line 3 .* beyond the last column, 'y'"),
    "short row between spaces": ("a b y\n1 2 3\n4 6\n7 8 9\n", r"Row 2 \(line 3 .*NaN"),
    "unquoted decimal commas": ("a,y\n1,5,2,5\n2,5,3,5\n", r"line 2 .* number with a comma"),
    "one name twice": ("a,b,a\n1,2,3\n", r"Columns 1 and 3 in line 1 .* 'a'"),
    "two tables": ("a,y\n1,2\n3,4\n\nb,z\n5,6\n7,8\n", r"several tables .* line 5"),
    "header in another order": ("a,y\n1,2\n3,4\ny,a\n5,6\n7,8\n", r"several tables .* line 4"),
    "header repeated with other units": (
        "a,y\nmm,kN\n1,2\na,y\nm,kN\n5,6\n7,8\n",
        r"several tables .* line 5",
    ),
    "two tables of other widths": (
        "a,y\n1,2\n3,4\n\nb,c,z\n5,6,1\n7,8,1\n9,9,1\n",
        r"several tables .* line 5",
    ),
    "tables side by side": ("a,y,,a,y\n1,2,,3,4\n", "side by side"),
    "comma in doubt": ('a,y\n1,"1,234"\n2,"2,500"\n', r"'y' in row 1 \(line 2 .* 1\.234 or 1234"),
    "comma in doubt between tabs": ("a\ty\n1\t900\n2\t1,234\n", r"'y' in row 2 \(line 3 .* 1\.234 or 1234"),
    "point in doubt between semicolons": ("a;y\n1;1.234\n2;900\n", r"'y' in row 1 .* --decimal"),
    "fraction among percentages": ("a,y\n1,79.8%\n2,0.812\n3,80%\n", r"'y' in row 2 .* fraction"),
    "open quotation mark": ('a,y,n\n1,2,"x\n3,4,y\n5,6,z\n', r"Line 2 .* column 3, opens a quotation"),
    "slipped row": ("a,y,\n1,2,\n3,4,\n,5,6\n7,8,\n", r"Row 3 .* column 3"),
    "no header": ("1,2\n3,4\n", "no header: line 1"),
    "only a header": ("a,y\n", "no rows of numbers"),
    "empty": (" \n", "is empty"),
    "damaged": ("a,y\n1,2\n3,\0\n", "line 3 has a control character"),
    "picture": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(100), r"old \.xls"),
    "broken workbook": (b"PK\x03\x04" + bytes(100), r"as an \.xlsx workbook"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_refused_with_the_cause(saved, fault):
    content, message = REFUSED[fault]
    with pytest.raises(rsm.InputError, match=message):
        rsm.read_table(saved(content))


@pytest.mark.parametrize(("decimal", "values"), [(".", [1234, 2500]), (",", [1.234, 2.5])])
def test_the_decimal_option_settles_a_comma(saved, decimal, values):
    assert rsm.read_table(saved(REFUSED["comma in doubt"][0]), decimal=decimal)["y"].tolist() == values


@pytest.mark.parametrize("cell", ["high", "1O", "<0.5", "(0.25)", "0.25-", "12 mm", "inf"])
def test_text_in_a_factor_is_named(saved, cell):
    table = as_table(saved(f"# trial\na,y\n1,2\n\n{cell},3\n4,5\n"))
    assert factor_columns(table, ["y"]) == ["a"]
    with pytest.raises(rsm.InputError, match=r"Column 'a' in row 2 \(line 5 of .*runs.csv\) holds"):
        numeric_column(table, "a")


@pytest.mark.parametrize("gap", ["", "#DIV/0!", "n/a", "NaN", "#WERT!"])
def test_a_missing_response_is_left_out_with_a_warning(saved, gap):
    table = as_table(saved(f"a,y\n1,2\n2,{gap}\n3,6\n4,8\n"))
    surface = rsm.fit(table, response="y", degree=1)
    assert any("no value of y" in warning and "row 2 (line 3" in warning for warning in surface.warnings)
    assert surface.predict({"a": [2]}) == pytest.approx([4])


def test_rows_are_traced_to_their_lines_only_while_that_is_sure(saved):
    table = as_table(saved("a,y\n3,2\n\n1,3\n2,5\n")).sort_values("a")
    assert describe_row(table, 0).startswith("row 2 (line 4 ")
    assert describe_row(table.reset_index(drop=True), 0) == "row 1"


def test_columns_are_found_by_name_or_refused():
    table = pd.DataFrame(columns=["Temp (°C)", "Temp (K)", "E", "e"])
    assert find_column(table, "e") == "e"
    with pytest.raises(rsm.InputError, match="could mean"):
        find_column(table, "temp")
    with pytest.raises(rsm.InputError, match=r"Did you mean 'Temp \(K\)'"):
        find_column(table, "Tmp (K)")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decimal": ";"}, "decimal must be"),
        ({"encoding": "klingon"}, "not an encoding"),
        ({"sheet": "a"}, "text file"),
    ],
)
def test_bad_options(frame_csv, options, message):
    with pytest.raises(rsm.InputError, match=message):
        rsm.read_table(frame_csv, **options)


def test_missing_file_and_folder(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(rsm.InputError, match="Cannot read the table"):
            rsm.read_table(path)


def test_limits(saved):
    with pytest.raises(rsm.InputError, match="more columns than the limit"):
        rsm.read_table(saved("a," * MAX_COLUMNS + "y\n" + "1," * MAX_COLUMNS + "1\n"))
    with pytest.raises(rsm.InputError, match="more rows than the limit"):
        rsm.read_table(saved("a\n" + "1\n" * (MAX_ROWS + 1)))
    with (path := saved("")).open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(rsm.InputError, match="limit of 250 MB"):
        rsm.read_table(path)
