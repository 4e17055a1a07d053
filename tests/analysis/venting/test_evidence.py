import csv
from pathlib import Path
from statistics import median

from pytest import approx

from rigdaq.analysis.venting import measurements as table
from rigdaq.analysis.venting import size_vent, vent_evidence
from rigdaq.analysis.venting.answer import predict
from rigdaq.analysis.venting.methods import find_method
from rigdaq.analysis.venting.record import Score, Trial


def rows():
    with (Path(table.__file__).parent / "data" / "vented_measurements.csv").open(
        encoding="utf-8"
    ) as stream:
        return list(csv.DictReader(stream))


def test_the_table_is_whole():
    tests = table.measurements()
    assert len(tests) == 212
    assert sum(bool(test.case.duct_length_m) for test in tests) == 25
    assert sum(test.source.startswith("Kasmani") for test in tests) == 71


def test_swifts_record_matches_a_direct_calculation():
    full_strength = {"methane": (0.037, 9.1, 11.2), "propane": (0.045, 3.8, 4.8)}
    ratios = []
    for row in rows():
        constant, lean, rich = full_strength.get(row["fuel"], (0, 0, 0))
        if lean < float(row["fuel_vol_pct"]) < rich:
            surface_m2 = float(row["surface_m2"] or 6 * float(row["volume_m3"]) ** (2 / 3))
            predicted = (constant * surface_m2 / float(row["vent_area_m2"])) ** 2
            ratios.append(predicted / float(row["pred_barg"]))
    low = [ratio for ratio in ratios if ratio < 1]
    score = vent_evidence("swift").records["swift"].overall
    assert (score.cases, score.too_low) == (len(ratios), len(low))
    assert score.median_ratio == approx(median(ratios))
    assert score.median_ratio_when_low == approx(median(low))
    assert score.lowest_ratio == approx(min(ratios))


def test_a_lean_shot_is_not_scored_with_a_stoichiometric_constant():
    records = vent_evidence().records
    lean, stoichiometric = table.measurements()[0], table.measurements()[2]
    assert (lean.fuel_percent, stoichiometric.fuel_percent) == (7.7, 9.5)
    for name in ("bartknecht", "modified-kg", "swift", "elongated"):
        assert records[name].on(lean).unscored == "lean or rich"
    molkov = records["molkov"]
    assert molkov.on(lean).predicted_barg < 0.7 * molkov.on(stoichiometric).predicted_barg


def test_every_test_is_scored_or_accounted_for_and_ducts_are_out_of_range():
    for name, record in vent_evidence().records.items():
        assert record.overall.cases + sum(record.unscored.values()) == 212
        ducted = [one for one in record.trials if one.measurement.case.duct_length_m]
        assert name in ("bartknecht", "nfpa68") or not any(one.in_range for one in ducted)


def test_kasmanis_hydrogen_is_at_its_true_concentration():
    trials = vent_evidence("molkov").records["molkov"].trials[30:40]
    assert sorted({one.measurement.fuel_percent for one in trials}) == [10, 12, 14, 15, 16]
    score = Score.of(trials)
    assert (score.median_ratio, score.too_low) == (approx(0.50, abs=0.005), 9)


def test_the_british_formulas_are_scored_with_a_light_cover():
    evidence = vent_evidence("cubbage-marshall")
    trials = evidence.records["cubbage-marshall"].trials
    score = evidence.records["cubbage-marshall"].in_range
    assert score.cases > 50 and score.too_low > score.cases * 2 / 3
    assert score.lowest_ratio < 0.12
    solberg = [one.predicted_barg for one in trials if one.measurement.area_m2 == 1.1]
    assert solberg == approx([0.137, 0.137], rel=0.03)  # of a cube; the row has L/D 1.14
    assert any("2.5 kg/m2" in note for note in evidence.notes)


def test_cubbage_and_marshall_with_a_light_cover_match_a_separate_calculation():
    """That took the first 152 rows, as square boxes at full strength."""
    method, ratios = find_method("cubbage-marshall"), []
    for row in rows()[:152]:
        area_m2 = float(row["vent_area_m2"])
        case = size_vent(
            f"{row['volume_m3']}m3", area=f"{area_m2}m2", fuel=row["fuel"], cover_mass=2.5,
            pstat=f"{row['pstat_barg']}barg", ld=row["l_over_d"], method=method.name,
            duct=f"{row['duct_length_m'] or 0}m",
        ).case  # fmt: skip
        if (answer := predict(method, case, area_m2)).in_range:
            ratios.append(answer.pred_barg / float(row["pred_barg"]))
    assert (len(ratios), sum(ratio < 1 for ratio in ratios)) == (58, 40)
    assert (median(ratios), min(ratios)) == approx((0.64, 0.11), abs=0.005)


def test_all_the_points_of_a_curve_weigh_as_much_as_one_test():
    donat = [one for one in table.measurements() if one.author == "Donat 1973"]
    assert len(donat) == 52 and all(one.to_json()["from_curve"] for one in donat)
    assert sum(table.weights(donat)) == approx(4 * 3)  # volumes by opening pressures
    curve = [Trial(one, one.pred_barg / 2) for one in donat[:5]]
    singles = [Trial(one, one.pred_barg * 2) for one in table.measurements()[:3]]
    score = Score.of(curve + singles)
    assert (score.too_low_percent, score.median_ratio) == (62.5, 0.5)
    assert (score.weighted_too_low_percent, score.weighted_median_ratio) == approx((25, 2))


def test_the_nearest_case_to_a_measured_one_is_itself():
    leeds = {"fuel": "propane", "shape": "cylinder", "ld": 2, "area": "206cm2"}
    ducted = size_vent("200L", pstat="424mbar", duct="1m", ignition="rear", **leeds)
    assert ducted.nearest_cases[0].pred_barg == 4
    assert size_vent("200L", pstat="0barg", **leeds).nearest_to("molkov")[0].pred_barg == 0.54
