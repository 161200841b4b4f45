import numpy as np
import pytest
from scipy import stats

from gridpheno import GridphenoError, GridphenoWarning, fit_rate_curve
from gridpheno.calibration.fitting.lines import campbell_line, mean_duration_line, rising_points
from gridpheno.calibration.fitting.order import fit_order
from gridpheno.calibration.fitting.rates import fit_rates
from gridpheno.calibration.fitting.rearing import rearing_from

# Graf et al. 2018, Tables 1 and 2, and then Table 3: threshold and constant with their errors.
CHAMBERS = [12.7, 15.1, 17.6, 19.9, 22.4, 25.1]
GRAF = {
    "females": (
        CHAMBERS,
        [129.8, 80.7, 60.9, 46.5, 37.0, 29.1],
        [17.4, 11.8, 12.8, 9.8, 10.1, 8.7],
        [259, 348, 364, 376, 378, 367],
        (10.0, 0.2, 417.2, 6.3),
    ),
    "males": (
        CHAMBERS,
        [124.1, 79.1, 58.1, 44.5, 37.1, 29.0],
        [15.5, 11.7, 9.4, 9.7, 9.3, 8.2],
        [212, 286, 305, 325, 320, 285],
        (9.7, 0.2, 427.7, 6.9),
    ),
    "ageing": (
        [15.9, 19.1, 24.6, 27.7],
        [47.1, 28.0, 17.4, 13.0],
        [11.7, 7.8, 6.6, 3.0],
        [38, 36, 35, 40],
        (11.2, 0.7, 202.6, 13.1),
    ),
}
T = np.array([12.0, 15, 18, 21, 24, 27, 30, 32, 33.5])
CURVES = {
    "linear": (lambda t: (t - 9.5) / 210, {"threshold": 9.5, "constant": 210}),
    "briere": (
        lambda t: 4.022e-5 * t * (t - 8.868) * np.sqrt(36.35 - t),
        {"a": 4.022e-5, "lower": 8.868, "upper": 36.35},
    ),
    "logan": (
        lambda t: 0.01 * (np.exp(0.1 * t) - np.exp(0.1 * 35 - 0.4 * (35 - t))),
        {"p2": 0.1, "p3": 0.4, "upper": 35},
    ),
    "lactin": (
        lambda t: np.exp(0.007 * t) - np.exp(0.007 * 39 - (39 - t) / 2) - 1.06,
        {"rho": 0.007, "upper": 39, "delta": 2, "offset": -1.06},
    ),
}


def reared(rate, temperatures, count, order, seed):
    t = np.repeat(temperatures, count)
    return t, np.random.default_rng(seed).gamma(order, 1 / (order * rate(t)))


@pytest.mark.parametrize("group", GRAF)
def test_grafs_durations_give_his_table_3(group):
    t, mean, sd, n, (threshold, threshold_error, constant, constant_error) = GRAF[group]
    curve = fit_rate_curve(t, mean, "campbell", sd=sd, n=n)
    assert abs(curve.threshold - threshold) < 2 * threshold_error
    assert abs(curve.constant - constant) < 2 * constant_error
    # The paper prints this error to one decimal.
    assert curve.errors.threshold == pytest.approx(threshold_error, abs=0.1)
    assert curve.errors.constant == pytest.approx(constant_error, rel=0.15)


def test_the_default_line_gives_the_mean_durations_and_campbells_is_said_to_be_fast():
    t, days = reared(CURVES["linear"][0], T, 4000, 8, seed=0)
    assert fit_rate_curve(t, days).constant == pytest.approx(210, rel=0.015)
    with pytest.warns(GridphenoWarning, match="14% more than 1 / mean duration"):
        published = fit_rate_curve(t, days, "campbell")
    # For Erlang durations, the mean of 1 / duration is H / (H - 1) over the mean duration.
    assert published.constant == pytest.approx(210 * 7 / 8, rel=0.015)


@pytest.mark.parametrize("individuals", [True, False])
def test_errors_follow_campbells_formulas(individuals):
    t, days = reared(CURVES["linear"][0], T[:5], 12 if individuals else 1, 30, seed=1)
    line = (campbell_line if individuals else mean_duration_line)(rearing_from(t, days), 5)
    rates = 1 / days
    fit = stats.linregress(t, rates)
    variance = ((rates - fit.intercept - fit.slope * t) ** 2).sum() / (len(t) - 2)
    relative = variance / (len(t) * rates.mean() ** 2) + (fit.stderr / fit.slope) ** 2
    errors = line.curve.errors
    assert line.curve.threshold == pytest.approx(-fit.intercept / fit.slope)
    assert errors.threshold == pytest.approx(rates.mean() / fit.slope * np.sqrt(relative))
    assert errors.constant == pytest.approx(fit.stderr / fit.slope**2)
    assert line.r_squared == pytest.approx(fit.rvalue**2)


def test_a_lines_errors_cover_the_scatter_of_repeated_experiments():
    lines = [
        mean_duration_line(rearing_from(*reared(CURVES["linear"][0], T[:6], 25, 20, seed)), 6).curve
        for seed in range(400)
    ]
    values = [[line.threshold, line.constant] for line in lines]
    errors = [[line.errors.threshold, line.errors.constant] for line in lines]
    ratios = np.median(errors, 0) / np.std(values, 0)
    assert ((ratios > 0.9) & (ratios < 1.2)).all()


@pytest.mark.parametrize("kind", CURVES)
def test_exact_durations_give_back_the_parameters(kind):
    rate, truth = CURVES[kind]
    curve = fit_rate_curve(T, 1 / rate(T), kind)
    assert {key: getattr(curve, key) for key in truth} == pytest.approx(truth, rel=1e-5)
    np.testing.assert_allclose(curve(T), rate(T), rtol=1e-6)


@pytest.mark.parametrize("kind", CURVES)
def test_simulated_rearing_gives_back_the_kind_the_parameters_and_the_order(kind):
    rate, truth = CURVES[kind]
    fit = fit_rates(rearing_from(*reared(rate, T, 1000, 54, seed=2)), "best")
    assert fit.chosen.kind == kind
    assert {key: getattr(fit.curve, key) for key in truth} == pytest.approx(truth, rel=0.06)
    np.testing.assert_allclose(fit.curve(T), rate(T), rtol=0.03)
    assert fit_order(fit.rearing).value == pytest.approx(54, rel=0.05)


def test_logans_curve_is_found_on_its_ridge():
    """The egg of De Berardinis et al. 1992, whose two exponents differ by 5 %."""
    rates = 0.13289 * (np.exp(0.16517 * (T - 8.7)) - np.exp(0.16517 * 25.8 - 0.17339 * (34.5 - T)))
    curve = fit_rate_curve(T, 1 / rates, "logan")
    assert (curve.p2, curve.p3, curve.upper) == pytest.approx((0.16517, 0.17339, 34.5), rel=1e-4)
    assert curve(5.0) == 0


def test_aicc_is_that_of_least_squares():
    rates = CURVES["briere"][0](T) * np.random.default_rng(3).normal(1, 0.03, len(T))
    fit = fit_rates(rearing_from(T, 1 / rates), "best")
    ranked = [c for c in fit.candidates if c.aicc is not None]
    assert len(ranked) == 3 and fit.chosen is min(ranked, key=lambda c: c.aicc)
    for candidate in ranked:
        k, squares = {"briere": 4}.get(candidate.kind, 5), ((candidate.curve(T) - rates) ** 2).sum()
        expected = 9 * np.log(squares / 9) + 2 * k + 2 * k * (k + 1) / (9 - k - 1)
        assert candidate.aicc == pytest.approx(expected)


def test_the_order_is_not_overstated_by_small_groups():
    t, days = reared(CURVES["linear"][0], np.linspace(12, 30, 1500), 3, 20, seed=4)
    assert fit_order(rearing_from(t, days)).value == pytest.approx(20, rel=0.08)


def test_individuals_tallies_and_split_summaries_pool_alike():
    t, days = reared(CURVES["linear"][0], T[:4], 40, 20, seed=5)
    days = days.round()
    pairs, counts = np.unique(np.stack([t, days], 1), axis=0, return_counts=True)
    halves = days.reshape(8, 20)
    for rearing in (
        rearing_from(t, days),
        rearing_from(*pairs.T, n=counts),
        rearing_from(t[::20], halves.mean(1), halves.std(1, ddof=1), [20] * 8),
    ):
        np.testing.assert_allclose(rearing.mean, days.reshape(4, 40).mean(1))
        np.testing.assert_allclose(rearing.sd, days.reshape(4, 40).std(1, ddof=1))
        assert rearing.n.tolist() == [40] * 4


def test_temperatures_past_the_optimum_do_not_spoil_the_line():
    t, rates = [14, 18, 22, 26, 30, 34], np.array([0.02, 0.04, 0.06, 0.08, 0.084, 0.05])
    with pytest.warns(GridphenoWarning, match="leaves out 30, 34 °C"):
        curve = fit_rate_curve(t, 1 / rates, "linear")
    assert (curve.threshold, curve.constant, curve(40.0)) == pytest.approx((10, 200, 0.084))


def test_a_lifespan_cut_short_by_heat_is_pointed_out():
    with pytest.warns(GridphenoWarning, match="at 34 °C it is far shorter.*remove that row"):
        fit_rate_curve([15, 20, 25, 30, 34], [40, 20, 13.3, 10, 2])


def test_noise_is_seldom_taken_for_a_bend():
    counts = [
        rising_points(rearing_from(*reared(CURVES["linear"][0], T[:6], 10, 10, seed)))
        for seed in range(200)
    ]
    assert np.mean(np.array(counts) < 6) < 0.12


def test_no_upper_limit_is_invented_for_rates_that_keep_rising():
    t, mean, sd, n, _ = GRAF["females"]
    assert fit_rate_curve(t, mean, sd=sd, n=n).upper is None
    with pytest.warns(GridphenoWarning, match="upper limit is a guess"):
        fit_rate_curve(t, mean, "logan", sd=sd, n=n)


@pytest.mark.parametrize("dead", [np.nan, 0])
def test_a_temperature_without_survivors_is_left_out_and_said(dead):
    with pytest.warns(GridphenoWarning, match="no duration at 35 °C"):
        curve = fit_rate_curve([15, 20, 25, 35], [30, 15, 10, dead])
    assert (curve.threshold, curve.constant) == pytest.approx((10, 150))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([15, 25, 25], [30, 10, 11]), "too few temperatures: only 15, 25 °C"),
        (([15, 25], [np.nan, np.nan]), "no temperature gave a duration"),
        (([15, 20, 25, 30], [30, 15, 10, 12], "logan"), r"too few temperatures \(4; it needs 5"),
        ((*GRAF["females"][:2], "briere"), "does not converge.* Choose .*linear"),
        (([15, 20, 25], [0.03, 0.06, 0.1]), "needs durations, not rates"),
        (([15, 20, 25], [10, 10, 10]), "do not get shorter"),
        (([20, 28, 34], [15, 10, 14]), "no curve can be fitted"),
        (([59, 68, 77], [30, 15, 10]), "no insect is reared at 59 °C"),
        (([15, 20, 25], [30, -15, 10]), "negative or infinite at 20 °C"),
        (([15, 20, 25], [30, 15]), "one number for each row"),
        (([15, 20, 25], [30, 15, 10], "campbell"), "needs the spread"),
        (([15, 20, 25], [30, 15, 10], "brier"), "Did you mean 'briere'"),
    ],
)
def test_what_cannot_be_fitted_is_explained(arguments, message):
    with pytest.raises(GridphenoError, match=message):
        fit_rate_curve(*arguments)
