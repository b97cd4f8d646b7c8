from datetime import datetime, time

import numpy as np
import openpyxl
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st
from support import refusal

from thermassim.io.formats.cells import parse_number
from thermassim.io.formats.read import read_table
from thermassim.io.sources import TableSource

CLEAN = "time,T\n17.75,248.125\n19.5,233.5\n1.25,213.75\n"
EXPECTED = [[17.75, 19.5, 1.25], [248.125, 233.5, 213.75]]
SAVED = {
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": 'time,T\n"17,75","248,125"\n"19,5","233,5"\n"1,25","213,75"',
    "spaces": CLEAN.replace(",", "   "),
    "spaces and units": CLEAN.replace(",", " ").replace("time T", "time (h) T [K]"),
    "bars": CLEAN.replace(",", " | "),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title that names the columns": "time and T at Ryugu\nexported 2018, by us\n\n" + CLEAN,
    "comments": "# time: hours\n# T: kelvin\n" + CLEAN + "# end, 3 rows\n",
    "commented header": "# made by numpy\n# " + CLEAN.replace(",", " "),
    "empty rows": CLEAN.replace("\n", "\n\n,\n"),
    "case and padding": CLEAN.replace("time,T", " TIME , t "),
    "units row": CLEAN.replace("T\n", "T\nh,K\n"),
    "ruler": CLEAN.replace("T\n", "T\n----,----\n"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "repeated header": CLEAN.replace("19.5", "time,T\n19.5"),
    "repeated header and units": CLEAN.replace("T\n", "T\nh,K\n").replace("19.5", "time,T\n19.5"),
    "footer": CLEAN + "End of table\n",
    "clock times": "time,T\n5:45 PM,248.125\n19:30:00,233.5\n01:15,2.1375D2\n",
    "two-line notes": 'note,time,T\n"a,\nb",17.75,248.125\n5" disc,19.5,233.5\n,1.25,213.75\n',
}


@pytest.fixture
def read(tmp_path):
    def from_content(content, columns=("time", "T"), **options):
        path = tmp_path / "dätä.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, columns, TableSource(**options))

    return from_content


def values(table):
    return [table.hours("time").tolist(), table.numbers("T").tolist()]


@pytest.mark.parametrize("form", SAVED)
def test_a_table_gives_the_clean_values_however_it_is_laid_out(read, form):
    assert values(read(SAVED[form])) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_table_gives_the_clean_values_however_it_is_encoded(read, encoding, line_end):
    table = read(CLEAN.replace("T", "T (°C)").replace("\n", line_end).encode(encoding))
    assert (values(table), table.unit("T")) == (EXPECTED, "°C")


def test_names_that_differ_only_in_case_are_not_confused(read):
    assert read("t,T [K]\n1,200\n", ["t", "T"]).numbers("T").tolist() == [200]
    assert "no column 'T'" in refusal(read, "t,Tb\n1,200\n", ["t", "T"])


def test_another_code_page_needs_naming_only_for_its_letters(read):
    content = CLEAN.replace("T", "Темп").encode("cp1251")
    assert "`encoding`" in refusal(read, content, ["time", "Темп"])
    assert read(content, ["Темп"], encoding="cp1251").numbers("Темп").tolist() == EXPECTED[1]


@pytest.mark.parametrize(
    "blank", ["", "NaN", "n/a", "#N/A", "-999", "-9999.0", "1e32", "inf", "77"]
)
def test_blanks_and_fill_values_are_missing(read, blank):
    found = read(CLEAN.replace("233.5", blank), fill_values=[77]).numbers("T")
    np.testing.assert_array_equal(found, [248.125, np.nan, 213.75])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (CLEAN.replace(".", ","), "line 2: 4 cells, but the header has 2"),
        (CLEAN + "2.5", "line 5: 1 cells"),
        (CLEAN.replace("233.5", "233.5K"), "line 3: cannot read '233.5K' in column 'T'"),
        ("time\tT\n1\t248,125\n2\t233,500\n", "Set `decimal"),
        ("time;T\n1,5;1.248\n2,5;1.233\n", "Set `decimal"),
        (CLEAN.replace("T", "Tb"), "no column 'T'. Did you mean 'Tb'?"),
        ("time,T [K],T [C]\n1,2,3\n", "columns 2 and 3 all match"),
        (CLEAN.replace("233.5", '"233.5'), "line 3: a quote is never closed"),
        ("", "holds no table"),
        (b"\x1f\x8b\x08\x00", "cut short"),
        (b"PK\x03\x04 cut short", "damaged"),
        (bytes(range(256)), "not text"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused_with_its_place(read, content, expected):
    message = refusal(lambda: values(read(content)))
    assert "dätä.csv" in message
    assert expected in message


@pytest.mark.parametrize(("mark", "expected"), [(",", 248.125), (".", 248125)])
def test_the_decimal_setting_settles_the_doubt(read, mark, expected):
    assert read("time\tT\n1\t248,125\n", decimal=mark).numbers("T")[0] == expected


@given(st.floats(-1e7, 1e7), st.sampled_from([(",", "."), (".", ","), (" ", ","), ("'", ".")]))
def test_grouped_digits_keep_their_value(value, marks):
    text = f"{value:,.2f}".translate(str.maketrans(",.", "".join(marks)))
    assert parse_number(text, None, False) == float(f"{value:.2f}")


@pytest.mark.parametrize(
    "text",
    [
        "2018-10-23T08:02:30Z",
        "2018-10-23 08:02:30.000",
        "2018-10-23T10:02:30+02:00",
        "2018-296T08:02:30",
        "2018 OCT 23 08:02:30 UTC",
        "23.10.2018 08:02:30",
        "10/23/2018 8:02:30 AM",
        "2018/10/23 03:02:30 -0500",
    ],
)
def test_utc_is_read_in_its_usual_spellings(read, text):
    assert read(f"utc,T\n{text},1\n", ["utc"]).utc("utc")[0] == np.datetime64("2018-10-23T08:02:30")


def test_a_date_that_could_be_either_way_round_needs_its_order(read):
    content = "utc,T\n03/10/2018 08:00,1\n"
    assert "`date_order" in refusal(read(content, ["utc"]).utc, "utc")
    assert read(content, ["utc"], date_order="dmy").utc("utc")[0] == np.datetime64("2018-10-03T08")


def test_a_file_beyond_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(600_000_000)
    assert "500 MB" in refusal(read_table, tmp_path / "huge.csv", ["T"], TableSource())


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_is_read_from_the_sheet_that_has_the_columns(tmp_path):
    stamp = datetime(2018, 10, 3, 8, 2, 30)
    rows = [["A title"], [], ["Time", "T", "utc"], [time(17, 45), 248.125, stamp]]
    rows += [[19.5, "233,5", stamp, "a note"], [], ["01:15", 213.75, stamp]]
    table = read_table(workbook(tmp_path / "a.xlsx", rows), ["time", "T", "utc"], TableSource())
    assert values(table) == EXPECTED
    assert (table.utc("utc") == np.datetime64(stamp)).all()
    assert table.place(2) == "row 7"
    twice = workbook(tmp_path / "b.xlsx", rows, rows)
    assert "`sheet`" in refusal(read_table, twice, ["time", "T"], TableSource())
    assert values(read_table(twice, ["time", "T"], TableSource(sheet="Sheet2"))) == EXPECTED


def test_a_formula_without_a_saved_result_is_not_taken_for_a_blank(tmp_path):
    path = workbook(tmp_path / "a.xlsx", [["time", "T"], [1, "=200+1"]])
    assert "formula" in refusal(read_table(path, ["time", "T"], TableSource()).numbers, "T")


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf_gives_values_units_times_and_gaps(tmp_path, kind):
    stamps = np.array(["2018-10-03T08:02:30", "2018-10-03T09:00", "2018-10-04"], "datetime64[ns]")
    data = xarray.Dataset(
        {"time": ("utc", EXPECTED[0]), "T": ("utc", [248.125, np.nan, 213.75], {"units": "K"})},
        {"utc": stamps},
    )
    packed = {"T": {"dtype": "int16", "scale_factor": 0.125, "_FillValue": -1}}
    path = tmp_path / "a.nc"
    data.to_netcdf(path, format=kind, encoding=packed, engine="netcdf4")
    table = read_table(path, ["time", "T", "utc"], TableSource())
    np.testing.assert_array_equal(values(table), [EXPECTED[0], [248.125, np.nan, 213.75]])
    assert (table.utc("utc") == stamps).all()
    assert table.unit("T") == "K"
    path.write_bytes(path.read_bytes()[:-20])
    assert "cut short" in refusal(read_table, path, ["time", "T", "utc"], TableSource())


@pytest.mark.parametrize(
    "text", ["2018-10-03.12", "2018-10-03.123456", "2018-10-03 08.30", "2018-10-03T08:02.5"]
)
def test_a_fraction_of_a_day_hour_or_minute_is_not_taken_for_another_time(read, text):
    assert "2018-10-03T08:02:30Z" in refusal(read(f"utc,T\n{text},1\n", ["utc"]).utc, "utc")


@pytest.mark.parametrize("blank", ["null", "?"])
def test_a_first_row_of_blanks_does_not_erase_the_headers_units(read, blank):
    table = read(f"time,T [mK]\n{blank},{blank}\n1,2\n")
    assert table.unit("T") == "mK"


@pytest.mark.parametrize("between", ["----,----", ","])
def test_numbered_columns_keep_their_units_across_a_ruled_line(read, between):
    assert read(f"time,T [degC]\n{between}\n1,20\n", ["1", "2"]).unit("2") == "degC"


@pytest.mark.parametrize(
    "caption", ["Diviner night,site (C)\n,", "# Apollo 15,Hadley (west)\n#--,--"]
)
def test_a_caption_above_numbered_columns_gives_them_no_units(read, caption):
    assert read(f"{caption}\n1.5,220\n", ["1", "2"]).unit("2") is None


def test_a_list_in_a_row_that_is_left_out_sets_no_decimal_comma(read):
    table = read("time\tT\tdet\n1\t220.125\t1\n2\t210.250\t1,2\n", ["time", "T", "det"])
    assert table.only(np.array([True, False])).numbers("T").tolist() == [220.125]


def test_a_dates_time_zone_is_not_taken_for_its_time_of_day(read):
    table = read("utc,T\n2018-10-03+02:00,1\n", ["utc"])
    assert "2018-10-03T08:02:30Z" in refusal(table.utc, "utc")


def test_selected_rows_keep_the_decimal_comma_of_the_whole_table(read):
    table = read("time;T\n1;1.234\n2;3,5\n").only(np.array([True, False]))
    assert "Set `decimal" in refusal(table.numbers, "T")
