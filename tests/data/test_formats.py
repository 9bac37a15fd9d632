"""Workbooks, Stata files and archives give the clean table, and other formats are refused by name."""

import bz2
import datetime
import gzip
import io
import lzma
import tracemalloc
import zipfile

import pandas as pd
import pytest
import xlwt
from openpyxl import Workbook

from adaptbases_pymc.errors import DataWarning, InputError
from adaptbases_pymc.inputs.data import size_limits
from adaptbases_pymc.inputs.files import read_table, unpacking

TABLE = {"site": ["Côte", "Bay", "Cove"], "lon": [8.125, 9.25, 10.0625], "n": [3, 0, 12], "elev": [1008, 999, 2310]}
ROWS = [list(TABLE), *map(list, zip(*TABLE.values(), strict=True))]


@pytest.fixture(params=["xlsx", "xls"])
def workbook(request, tmp_path):
    def workbook(**sheets):
        book = Workbook(write_only=True) if request.param == "xlsx" else xlwt.Workbook()
        for title, rows in sheets.items():
            page = book.create_sheet(title) if request.param == "xlsx" else book.add_sheet(title)
            for i, row in enumerate(rows):
                if request.param == "xlsx":
                    page.append(row)
                    continue
                for j, cell in enumerate(row):
                    if cell == "#DIV/0!":
                        page.row(i).set_cell_error(j, cell)
                    elif isinstance(cell, datetime.date):
                        page.write(i, j, cell, xlwt.easyxf(num_format_str="DD/MM/YY"))
                    elif cell is not None:
                        page.write(i, j, cell)
        book.save(path := tmp_path / f"book.{request.param}")
        return path

    return workbook


@pytest.mark.parametrize(
    "other",
    [
        {"Sheet2": [["Collected in the dry season"], ["by two teams"]]},
        {"Sheet2": [["column", "meaning", "unit"], ["lon", "east", "degrees"], ["n", "people", ""]]},
        {"Metadata": [["Year", 2001], ["Sites", 3], ["Teams", 2]]},
    ],
)
def test_a_sheet_of_notes_is_passed_over(workbook, other):
    assert read_table(workbook(**other, Sheet1=ROWS)).to_dict("list") == TABLE


@pytest.mark.parametrize(
    "footer",
    [
        [["Source:", "Field office"]],
        [["Source", "Field office"]],
        [[], ["Year:", 2001]],
        [[None, "Provisional"]],
        [[], ["Confidential"]],
        [["Total", None, 15, 4317], ["* estimated"]],
        [[], ["Mean", 9.1, 5, 1439]],
    ],
)
def test_a_footer_is_left_out_with_a_warning(workbook, footer):
    with pytest.warns(DataWarning, match="foot"):
        assert read_table(workbook(Data=ROWS + footer)).to_dict("list") == TABLE


@pytest.mark.parametrize("last", [["North Reef", 8.5], ["Reef"], ["Min", 8.5, 1, 20]])
def test_a_last_row_of_data_stays(workbook, last):
    assert read_table(workbook(Data=[*ROWS, last])).site.tolist() == [*TABLE["site"], last[0]]


def test_errors_dates_and_booleans_in_cells(workbook):
    day = datetime.datetime(2019, 3, 4)
    table = read_table(workbook(Data=[["rate", "day", "seen"], [1.5, day, True], ["#DIV/0!", day, False]]))
    assert table.fillna(-1).to_dict("list") == {"rate": [1.5, -1], "day": ["2019-03-04"] * 2, "seen": [True, False]}


def test_thousands_typed_as_text_are_read_as_in_a_csv(workbook):
    rows = [[*row[:3], f"{row[3]:,}" if row[3] > 999 else row[3]] for row in ROWS[1:]]
    with pytest.warns(DataWarning, match="'elev'.*thousands"):
        assert read_table(workbook(Data=[ROWS[0], *rows])).to_dict("list") == TABLE


def test_true_numbers_keep_their_value_beside_typed_decimal_commas(workbook):
    table = read_table(workbook(Data=[["a", "b", "c"], [1.234, "1,5", "2,5"], [5.678, "2,25", "3"]]))
    assert table.to_dict("list") == {"a": [1.234, 5.678], "b": [1.5, 2.25], "c": [2.5, 3]}


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata(tmp_path, version):
    frame = pd.DataFrame(TABLE).assign(zone=pd.Categorical(["wet", "dry", "wet"]))
    labels = {"elev": {999: "not measured"}}
    frame.to_stata(tmp_path / "s.dta", version=version, write_index=False, value_labels=labels)
    assert read_table(tmp_path / "s.dta").to_dict("list") == TABLE | {"zone": ["wet", "dry", "wet"]}
    (tmp_path / "s.dta").write_bytes((tmp_path / "s.dta").read_bytes()[:200])
    with pytest.raises(InputError, match="truncated Stata"):
        read_table(tmp_path / "s.dta")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'{\n"type": "FeatureCollection",\n"features": [', "GeoJSON"),
        (b"SQLite format 3\0" + bytes(52) + b"GPKG", "GeoPackage"),
        (b"\0\0\x27\x0a" + bytes(96), "shapefile"),
        (b'[{"x": 1, "y": 2}]', "JSON"),
        (b"$FL2@(#) SPSS", "SPSS"),
    ],
)
def test_another_format_is_named(tmp_path, content, cause):
    (tmp_path / "points").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_table(tmp_path / "points")


def zipped(content):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table", content)
    return packed.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_what_unpacks_past_the_limit_is_never_held_in_memory(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(size_limits, "MAX_FILE_BYTES", 2**26)
    monkeypatch.setattr(unpacking, "_KEPT_UNMEASURED", 2**20)
    (tmp_path / "big").write_bytes(zipped(pack(b"PAR1" + bytes(2**20)) * 80))
    tracemalloc.start()
    with pytest.raises(InputError, match="once unpacked"):
        read_table(tmp_path / "big")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**25


def test_an_endless_line_is_refused_before_the_limit_on_size(tmp_path):
    (tmp_path / "big.gz").write_bytes(gzip.compress(b"0" * 2**22) * 1100)
    with pytest.raises(InputError, match="line of over 64 MiB"):
        read_table(tmp_path / "big.gz")


def test_a_large_file_within_the_limit_is_read_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(unpacking, "_KEPT_UNMEASURED", 10)
    (tmp_path / "t.zip").write_bytes(zipped(gzip.compress(pd.DataFrame(TABLE).to_csv(index=False).encode())))
    assert read_table(tmp_path / "t.zip").to_dict("list") == TABLE
