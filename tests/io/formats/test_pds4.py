import re
import sys

import numpy as np
import pytest
import yaml
from support import ROOT, SMALL, example, outside_file, prepared, quietly, refusal

import thermassim

FIELD = """<Field_Character><name>{}</name><field_number>{}</field_number>
<field_location unit="byte">{}</field_location><data_type>{}</data_type>
<field_length unit="byte">8</field_length>{}</Field_Character>"""
TEMPERATURE = """<unit>degC</unit><scaling_factor>0.5</scaling_factor>
<Special_Constants><invalid_constant>-1.0</invalid_constant></Special_Constants>"""
LABEL = f"""<?xml version="1.0" encoding="UTF-8"?>
<Product_Observational xmlns="http://pds.nasa.gov/pds4/pds/v1"><File_Area_Observational>
<File><file_name>own.tab</file_name></File>
<Table_Character><offset unit="byte">0</offset><records>3</records>
<record_delimiter>Carriage-Return Line-Feed</record_delimiter>
<Record_Character><fields>2</fields><groups>0</groups><record_length unit="byte">18</record_length>
{FIELD.format("Local Time", 1, 1, "ASCII_Time", "")}
{FIELD.format("Temperature", 2, 9, "ASCII_Real", TEMPERATURE)}
</Record_Character></Table_Character></File_Area_Observational></Product_Observational>"""
RECORDS = b"18:00:00   -50.0\r\n21:30:00    -1.0\r\n03:15:00  -120.0\r\n"


def product(folder, records=RECORDS, label=LABEL, file="own.xml"):
    (folder / "own.xml").write_text(label)
    (folder / "own.tab").write_bytes(records)
    channel = {"quantity": "surface_temperature", "column": "temperature", "sigma": 1}
    observations = {
        "file": str(folder / file),
        "local_time": "Local Time",
        "channels": {"t": channel},
    }
    return example("synthetic") | {"observations": observations}


def test_a_label_gives_units_scaling_and_invalid_constants(tmp_path, capsys):
    hook = sys.excepthook
    observations = prepared(product(tmp_path))
    assert observations["local_time"].tolist() == [18, 3.25]
    np.testing.assert_allclose(observations["observed"], [248.15, 213.15])
    assert (capsys.readouterr().out, sys.excepthook) == ("", hook)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"records": RECORDS[:40]}, "is truncated: own.xml promises 3 records, and it holds 2"),
        ({"records": RECORDS.replace(b"\r", b"")}, "line ends"),
        ({"label": LABEL.replace("own.tab", "other.tab")}, "other.tab is missing"),
        ({"label": LABEL.replace("own.tab", "../own.tab")}, "beside the label"),
        ({"label": LABEL[:300]}, "not valid XML"),
        ({"file": "own.tab"}, "set `file` to own.xml"),
    ],
)
def test_a_broken_product_is_explained(tmp_path, change, expected):
    assert expected in refusal(prepared, product(tmp_path, **change))


def archive_settings(three_channels):
    text = (ROOT / "examples" / "mara_pds4.yaml").read_text(encoding="utf-8")
    settings = yaml.safe_load(
        re.sub(r"(?m)^    # (?=b1|  )", "    ", text) if three_channels else text
    )
    settings["observations"]["file"] = str(outside_file("formats/mara_excerpt_41rows.xml"))
    return settings


def test_the_archives_mara_product_agrees_with_the_csv():
    results = [
        quietly(thermassim.assimilate, s) for s in (archive_settings(False), example("ryugu"))
    ]
    assert results[0].thermal_inertia.mean() == pytest.approx(
        results[1].thermal_inertia.mean(), abs=15
    )


def test_the_archives_mara_product_runs_with_three_channels():
    result = quietly(thermassim.assimilate, archive_settings(True) | SMALL)
    assert result.observed.size == 27
    assert 250 < result.thermal_inertia.mean() < 350
    assert 0.85 < result.b13_emissivity.mean() < result.b10_emissivity.mean()


def test_the_truncated_insight_product_is_called_truncated(tmp_path):
    settings = product(tmp_path, file=outside_file("formats/hp3_rad_der_00122_20190401_123217.xml"))
    assert "truncated" in refusal(prepared, settings)
