import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tailbook as tb
from tailbook.course import studies

QUIET = {"rng": 0, "n_jobs": 1, "progress": False}


def made_up(rejections, samples=1000, failed=0, calibration="asymptotic", k=50):
    pvalues = [0.05] * rejections + [np.nan] * failed
    pvalues += [0.051] * (samples - len(pvalues))
    return pd.DataFrame(
        {
            "replication": range(samples),
            "k": k,
            "estimator": "empirical",
            "status": ["failed: ValueError: no" if np.isnan(p) else "ok" for p in pvalues],
            "statistic": "deviance",
            "calibration": calibration,
            "pvalue": pvalues,
        }
    )


def drifts(study, **options):
    try:
        studies.check_drift(studies.rejection_rates({"Model 1": study}), **options)
    except AssertionError:
        return True
    return False


@pytest.mark.parametrize("design", studies.DESIGNS.values(), ids=range(6))
def test_each_design_satisfies_its_null(design):
    truth = dict(zip(design.model.names, design.model.check_params(design.params), strict=True))
    assert {name: truth[name] for name in design.null} == design.null
    assert len(design.paper_levels) == 8 * len(design.reported)


def test_the_grids_have_as_many_pairs_as_in_the_paper():
    sizes = [len(design.model.default_points()) for design in studies.DESIGNS.values()]
    assert sizes[:2] == [11, 42]


def test_power_is_judged_by_the_limit_law_at_the_null_design():
    design, other = studies.DESIGNS["Model 1"], [[0.95, 0.05], [0.5, 0.5], [0.2, 0.8]]
    options = {"k": 50, "estimator": "beta", "statistic": "wald", "replications": 4, **QUIET}
    direct = tb.run_study(
        design.model, other, n=5000, null={"b1_1": 1}, calibration="asymptotic",
        limit_at=[[1, 0], [0.7, 0.3], [0.2, 0.8]], **options,
    )  # fmt: skip
    pd.testing.assert_frame_equal(design.run(other, **options), direct)


def test_a_design_follows_the_books_setting_and_takes_other_calibrations(monkeypatch):
    monkeypatch.setenv("TAILBOOK_REPLICATIONS", "3")
    study = studies.DESIGNS["Model 3"].run(k=25, calibration="warp-speed", **QUIET)
    assert studies.rejection_rates(study)["samples"].tolist() == [3] * 4


def test_failed_fits_stay_in_the_denominator_and_are_counted():
    study = made_up(20, samples=100, failed=10)
    row = studies.rejection_rates(study).iloc[0]
    assert row[["rate", "error", "failed", "samples"]].tolist() == pytest.approx([20, 4, 10, 100])
    assert studies.status_counts(study).iloc[0].tolist() == [100, 90, 0, 0, 10]
    assert studies.status_counts({"both": [study, study]}).loc["both", "failed"] == 20


def test_warp_speed_doubles_the_variance():
    rates = studies.rejection_rates(made_up(20, samples=100, calibration="warp-speed"))
    assert rates["error"].item() == pytest.approx(4 * np.sqrt(2))


def test_the_level_table_puts_the_papers_value_beside_ours():
    study = pd.concat([made_up(20, samples=100), made_up(10, samples=100, k=25)])
    table = studies.level_table(studies.rejection_rates({"Model 1": study, "Mine": study}))
    assert table.loc["Model 1"].to_dict() == {
        "k = 50": "20.0±4.0 (6.1)",
        "k = 25": "10.0±3.0 (2.9)",
    }
    assert table.loc["Mine", "k = 25"] == "10.0±3.0"


def test_rmse_and_its_error_match_the_closed_forms_for_normal_errors():
    size = 40_000
    theta = np.random.default_rng(0).normal(0.53, 0.04, size)
    study = pd.DataFrame({"replication": range(size), "k": 5, "estimator": "beta", "theta": theta})
    row = studies.rmse(pd.concat([study, study]), tb.Logistic(2), [0.5]).iloc[0]
    error = np.sqrt((2 * 0.04**4 + 4 * 0.03**2 * 0.04**2) / size) / (2 * 0.05)
    expected = [0.05, error, 0.03, 0.04]
    assert row[["rmse", "error", "bias", "sd"]].tolist() == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize(("count", "expected"), [(10, True), (61, False), (85, False), (130, True)])
def test_drift_from_the_paper_is_caught_on_both_sides(count, expected):
    assert drifts(made_up(count)) is expected  # the paper has 61 in 1000


@settings(derandomize=True, deadline=None, max_examples=25, database=None)
@given(st.integers(0, 30))
def test_drift_from_the_paper_is_fishers_test(count):
    table = [[count, 100 - count], [61, 939]]
    tail = min(stats.fisher_exact(table, alternative=side).pvalue for side in ("less", "greater"))
    assert drifts(made_up(count, samples=100)) == (2 * tail < 0.01 / 200)


def test_warp_speed_gets_more_room_but_not_unlimited_room():
    assert drifts(made_up(88), target=5)
    assert not drifts(made_up(88, calibration="warp-speed"), target=5)
    assert drifts(made_up(110, calibration="warp-speed"), target=5)
    assert drifts(made_up(10, calibration="warp-speed"), target=5)


def test_a_failed_fit_fails_the_check():
    assert drifts(made_up(61, failed=1))


def test_a_check_that_could_not_fail_is_refused():
    rates = studies.rejection_rates(made_up(50))
    with pytest.raises(ValueError, match="no cells"):
        studies.check_drift(rates.query("k == 7"), target=5)
    with pytest.raises(ValueError, match="Give a target"):
        studies.check_drift(rates)
    with pytest.raises(ValueError, match="percentage"):
        studies.check_drift(rates, target=0.05)
    with pytest.raises(ValueError, match="false_alarm"):
        studies.check_drift(rates, target=5, false_alarm=0)


def test_a_smaller_chance_of_false_alarm_gives_more_room():
    assert not drifts(made_up(85), target=5, false_alarm=1e-7)
    assert drifts(made_up(85), target=5)


@pytest.mark.parametrize("count", [0, 1, 20, 100])
def test_intervals_are_wilsons_and_no_error_is_zero(count):
    study = made_up(count, samples=100)
    expected = stats.binomtest(count, 100).proportion_ci(method="wilson")
    assert studies.interval(study["pvalue"] <= 0.05) == pytest.approx(expected)
    row = studies.rejection_rates(study).iloc[0]
    assert (row[["low", "high"]] / 100).tolist() == pytest.approx(expected)
    assert row["error"] > 0.99


@pytest.mark.parametrize("outcomes", [[], [0.03, 0.5], [[True]], [np.nan]])
def test_an_interval_needs_true_or_false_outcomes(outcomes):
    with pytest.raises(ValueError, match="True and False"):
        studies.interval(outcomes)


@pytest.mark.parametrize("shift", [0, 1.5])
def test_warp_speed_intervals_cover_a_level_and_a_power(shift):
    rng, size, repeats = np.random.default_rng(0), 200, 400
    values, pool = rng.normal(shift, 1, (repeats, size, 1)), rng.normal(size=(repeats, 1, size))
    pvalues = (1 + (pool >= values).sum(axis=2)) / (1 + size)
    template = made_up(0, samples=size, calibration="warp-speed")
    rates = studies.rejection_rates({i: template.assign(pvalue=p) for i, p in enumerate(pvalues)})
    truth = 100 * stats.norm.sf(stats.norm.ppf(0.95) - shift)
    assert 0.91 < ((rates["low"] <= truth) & (truth <= rates["high"])).mean() < 0.995


def test_the_rate_table_keeps_each_interval_with_its_cell():
    beta = made_up(0, samples=100).assign(estimator="beta")
    study = pd.concat([made_up(20, samples=100), made_up(50, k=25), beta])
    table = studies.rate_table(studies.rejection_rates({"Model 1": study}))
    assert table.columns.tolist() == ["empirical", "paper", "beta", "paper"]
    assert table.loc["k = 50"].tolist() == ["20 (13–29)", "6.1", "0 (0–4)", "4.2"]
    assert table.loc["k = 25"].tolist() == ["5.0 (3.8–6.5)", "2.9", "", ""]
    mixed = studies.rate_table(studies.rejection_rates({"Mine": study, "Model 1": study}))
    assert mixed.columns.tolist() == table.columns.tolist()


@pytest.mark.parametrize(
    ("name", "at", "raised", "lowered"),
    [
        ("Model 2", None, ["b1_2", "b3_1", "b2_1"], ["b1_1", "b3_2", "b2_2"]),
        (
            "Empty factor",
            [[0.7, 0.1, 0.2], [0.55, 0.4, 0.05]],
            ["b1_3", "b2_3", "b1_1", "b2_1"],
            ["b1_2", "b2_2", "b1_2", "b2_2"],
        ),
    ],
)
def test_limit_matrices_are_blocks_of_the_sandwich(name, at, raised, lowered):
    design = studies.DESIGNS[name]
    model, theta, points = design.model, at or design.params, design.model.default_points()
    columns = pd.DataFrame(model.jacobian(points, theta), columns=model.names)
    slopes = columns[raised].to_numpy() - columns[lowered].to_numpy()
    inverse = np.linalg.inv(slopes.T @ slopes)
    sandwich = inverse @ slopes.T @ model.covariance(points, theta) @ slopes @ inverse
    V, C = design.limit_matrices(at)
    assert pytest.approx(inverse[:2, :2]) == V and pytest.approx(sandwich[:2, :2]) == C


@pytest.mark.parametrize("name", ["Brown–Resnick, d = 6", "Model 1"])
def test_one_tested_parameter_has_half_a_scaled_chi_square(name):
    design = studies.DESIGNS[name]
    V, C = design.limit_matrices()
    critical = (C / V).item() * stats.chi2.ppf(0.9, 1)
    assert np.mean(design.limit_draws(rng=0) > critical) == pytest.approx(0.05, abs=0.003)


def test_an_empty_factor_has_no_limit_law_at_the_truth():
    with pytest.raises(ValueError, match="no limit law"):
        studies.DESIGNS["Empty factor"].limit_draws()


def test_a_level_in_percent_is_refused():
    with pytest.raises(ValueError, match="level must be a number strictly between 0 and 1"):
        studies.rejection_rates(made_up(50), level=5)


def test_the_papers_rates_stand_only_beside_those_at_its_level():
    study = {"Model 1": made_up(50)}
    assert studies.rejection_rates(study)["paper"].item() == 6.1
    assert studies.rejection_rates(study, level=0.1)["paper"].isna().all()


def test_rows_keep_their_order_and_can_be_selected_without_a_warning():
    study = pd.concat([made_up(50), made_up(20, calibration="warp-speed"), made_up(30, k=25)])
    rates = studies.rejection_rates({"Z": study, "A": study})
    assert rates["rejections"].tolist() == [50, 30, 20] * 2
    assert rates.loc["A", "asymptotic", "deviance"]["rejections"].tolist() == [50, 30]


def test_rmse_has_a_row_for_each_parameter_and_counts_the_failed_fits():
    fits = {"rho": [2, 0, np.nan], "alpha": [2, 2, np.nan], "k": 5, "estimator": "beta"}
    study = pd.DataFrame({"replication": range(3), **fits})
    table = studies.rmse(study, tb.BrownResnick([0, 1]), [1, 2])
    assert table.loc["rho", "beta"].loc[5].tolist() == [1, 0, 0, 1, 1]
    assert table.loc["alpha", "beta"].loc[5].tolist() == [0, 0, 0, 0, 1]
