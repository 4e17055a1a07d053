"""Every row of the published tables, against both the printed and the recomputed value."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest
from pytest import approx

from rigdaq.analysis.venting import duct, size_vent
from rigdaq.analysis.venting.methods import bradley_mitcheson, find_method
from rigdaq.analysis.venting.methods.modified_kg import HSL_KG20, interpolated_kgv05

ATM_BAR = 1.01325


def rows(name):
    with (Path(__file__).parent / "tables" / f"{name}.csv").open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def check(value, row, unit="bar"):
    printed, recomputed = row[f"pred_printed_{unit}"], row[f"pred_recomputed_{unit}"]

    def half_digit(text):
        return 0.5 * 10 ** -len(text.partition(".")[2])

    assert value == approx(float(recomputed), rel=0.004, abs=half_digit(recomputed))
    if row["reproduced"] != "no":
        tolerance = 0.0105 if row["reproduced"] == "yes" else 0.05
        assert value == approx(float(printed), rel=tolerance, abs=half_digit(printed))


def leeds(row, method, **inputs):
    volume_m3 = float(row["volume_m3"])
    return size_vent(
        f"{volume_m3}m3",
        area=f"{volume_m3 ** (2 / 3) / float(row['K'])}m2",
        method=method,
        fuel=row.get("fuel", "methane"),
        pstat=f"{row.get('pstat_barg', 0)}barg",
        shape="cylinder",
        ld=2,
        initial="1bara",  # as the thesis rounds it
        **inputs,
    )


def kasmani_prediction(row):
    """The row as the thesis worked it, quirks included."""
    method, covered = row["method"], "pstat_barg" in row
    if method in ("method1", "method2"):
        name = f"kasmani-{method[-1]}"
        answer = leeds(row, name, beta=row["note"].split()[-1]).methods[name]
        return answer.details["pred_incompressible"].value
    if method == "swift":
        constant = row["note"].split()[1].rstrip(";")
        return leeds(row, method, swift_c=constant).methods[method].pred_barg
    if method == "bradley_mitcheson":
        details = leeds(row, "bradley-mitcheson").methods["bradley-mitcheson"].details
        if covered:
            return details["envelope"].value / ATM_BAR + 1  # absolute
        return bradley_mitcheson.open_low_branch_atm(details["x"].value)
    result = leeds(row, method)
    if method == "molkov" and not covered:
        pi_v_zero = replace(result.case, pstat_barg=-1.0)
        if "a 1.75" in row["note"]:  # one hydrogen row has the constants of hydrocarbons
            pi_v_zero = replace(pi_v_zero, fuel=None)
        return find_method(method).pred_barg(pi_v_zero, result.area_m2)
    return result.methods[method].pred_barg


@pytest.mark.parametrize("row", rows("kasmani_2008_table4_6") + rows("kasmani_2008_table4_8"))
def test_kasmani_tables_4_6_and_4_8(row):
    check(kasmani_prediction(row), row)


@pytest.mark.parametrize("row", rows("kasmani_2008_table6_1"))
def test_kasmani_table_6_1(row):
    plain_barg = float(row["pred_measured_no_duct_barg"])
    long = row["method"] in ("duct_long", "kasmani_eq_5_2")
    if row["method"].startswith("duct"):
        check(duct.ducted_barg(plain_barg, long=long), row)
    else:  # the thesis ran the inverse forwards; that still checks the inverse
        check(duct.unducted_barg(plain_barg, long=long) + 1.013, row)


@pytest.mark.parametrize("row", rows("kasmani_2008_table3_4"))
def test_fuel_constants_are_kasmanis(row):
    constants = size_vent("1m3", pred="1barg", fuel=row["fuel"]).constants
    used = {quantity.name: value.number for quantity, value in constants.items()}
    columns = {
        "kg": "kg_bar_m_s",
        "su": "su_m_s",
        "expansion": "expansion_ratio",
        "gamma": "gamma_u",
    }
    published = {name: float(row[column]) for name, column in columns.items() if row[column]}
    assert {name: used[name] for name in published} == published


@pytest.mark.parametrize("row", rows("lunn_pritchard_2003_table4"))
def test_lunn_pritchard_table_4(row):
    """The equation alone: the table does not always obey its authors' selection rule."""
    answer = size_vent(
        f"{row['volume_m3']}m3",
        area=f"{row['vent_area_m2']}m2",
        pstat=f"{row['p_open_atm_printed']}barg",
        kg=row["kg_bar_m_s"],
        method="bartknecht",
    ).methods["bartknecht"]
    check(1000 * answer.pred_barg, row, "mbar")


@pytest.mark.parametrize("number", [8, 15, 16, 17, 18, 19, 20, 29])
def test_table_4_rows_that_obey_the_rule_follow_from_the_fuel_alone(number):
    row = rows("lunn_pritchard_2003_table4")[number - 1]
    answer = size_vent(
        f"{row['volume_m3']}m3",
        area=f"{row['vent_area_m2']}m2",
        pstat=f"{row['p_open_atm_printed']}barg",
        fuel=row["fuel"],
        ignition=row["ignition"],
        method="modified-kg",
    ).methods["modified-kg"]
    assert answer.kg_used == float(row["kg_bar_m_s"])
    check(1000 * answer.pred_barg, row, "mbar")


def test_ten_of_the_authors_cases_exceed_the_method():
    table = rows("lunn_pritchard_2003_table4")
    exceeded = [float(r["pred_measured_mbar"]) > float(r["pred_recomputed_mbar"]) for r in table]
    answer = size_vent("1m3", pred="1barg", kg=61).methods["modified-kg"]
    assert f"{sum(exceeded)} of its authors' {len(table)} cases" in answer.notes[-1]


@pytest.mark.parametrize("row", rows("lunn_pritchard_2003_table2"))
def test_interpolation_passes_through_table_2(row):
    kg20 = {
        one["gas"]: float(one["kg_bar_m_s"])
        for one in rows("lunn_pritchard_2003_table1")
        if (one["laboratory"], one["quantity"]) == ("HSL", "KG20")
    }[row["gas"]]
    assert HSL_KG20[row["gas"]] == kg20
    assert interpolated_kgv05(kg20, float(row["volume_m3"])) == float(row["kgv05_bar_m_s"])
