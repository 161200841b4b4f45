import numpy as np
import pytest

from gridpheno import GridphenoError, GridphenoWarning, fit_rate_curve, load_species
from gridpheno.biology.uncertainty import draw_species, drawn_values

# Graf et al. 2018, Table 3: constant, its standard error, threshold, its standard error.
TABLE_3 = {
    ("codling-moth", "post-diapause"): (417.2, 6.3, 10.0, 0.2),
    ("codling-moth+male", "post-diapause"): (427.7, 6.9, 9.7, 0.2),
    ("codling-moth", "adult"): (202.6, 13.1, 11.2, 0.7),
    ("codling-moth", "egg"): (78.7, 6.0, 10.8, 1.2),
    ("codling-moth", "larva"): (375.8, 82.1, 10.3, 2.7),
    ("codling-moth", "pupa"): (159.8, 5.6, 9.2, 1.1),
}


def constants_and_thresholds(curve, count):
    random = np.random.default_rng(1)
    drawn = [drawn_values(curve, random) for _ in range(count)]
    slope, intercept = (np.array([d[key] for d in drawn]) for key in ("slope", "intercept"))
    return 1 / slope, -intercept / slope


def rates_of(species):
    return {name: float(stage.rate(20.0)) for name, stage in species.stages.items()}


@pytest.mark.parametrize(("name", "stage"), TABLE_3)
def test_draws_have_the_published_standard_errors(name, stage):
    constant, constant_error, threshold, threshold_error = TABLE_3[name, stage]
    curve = load_species(name).stages[stage].rate
    constants, thresholds = constants_and_thresholds(curve, 20_000)
    assert constants.std() == pytest.approx(constant_error, rel=0.025)
    assert thresholds.std() == pytest.approx(threshold_error, rel=0.025)
    assert np.median(constants) == pytest.approx(constant, abs=0.05 * constant_error)
    assert np.median(thresholds) == pytest.approx(threshold, abs=0.05 + 0.05 * threshold_error)
    assert np.corrcoef(constants, thresholds)[0, 1] == pytest.approx(
        curve.errors.correlation, abs=0.02
    )


@pytest.mark.parametrize(
    ("stage", "temperatures", "counts"),
    [
        ("post-diapause", [12.7, 15.1, 17.6, 19.9, 22.4, 25.1], [259, 348, 364, 376, 378, 367]),
        ("adult", [15.9, 19.1, 24.6, 27.7], [38, 36, 35, 40]),
    ],
)
def test_the_correlation_is_that_of_repeats_of_the_experiment(stage, temperatures, counts):
    curve = load_species("codling-moth").stages[stage].rate
    t, n = np.array(temperatures), np.array(counts)
    noise = np.random.default_rng(2).normal(size=(len(t), 20_000)) * 0.004 / np.sqrt(n)[:, None]
    slope, intercept = np.polyfit(t, curve(t)[:, None] + noise, 1, w=np.sqrt(n))
    repeated = np.corrcoef(1 / slope, -intercept / slope)[0, 1]
    assert curve.errors.correlation == pytest.approx(repeated, abs=0.01)


@pytest.mark.parametrize("stage", ["egg", "larva", "pupa"])
def test_lines_of_unknown_design_are_best_known_at_the_assumed_mean_temperature(stage):
    curve = load_species("codling-moth").stages[stage].rate
    constants, thresholds = constants_and_thresholds(curve, 20_000)
    t = np.arange(10, 35, 0.1)
    spread = ((t[:, None] - thresholds) / constants).std(1)
    assert t[spread.argmin()] == pytest.approx(22, abs=0.8)


def test_a_draw_depends_on_its_number_and_seed_alone():
    species = load_species("codling-moth")
    few, many = draw_species(species, 2, 5), draw_species(species, 4, 5)
    assert few == many[:2]
    assert len({rates_of(drawn)["larva"] for drawn in many + draw_species(species, 4, 6)}) == 8
    males = rates_of(draw_species(load_species("codling-moth+male"), 1, 5)[0])
    assert [name for name, rate in rates_of(few[0]).items() if rate != males[name]] == [
        "post-diapause"
    ]


def test_stages_are_drawn_apart_unless_they_state_one_curve():
    species = load_species("codling-moth")
    twin = species.with_values({"stages.egg.rate": species.tables()["stages"]["pupa"]["rate"]})
    rates = [rates_of(drawn) for drawn in draw_species(twin, 200, 0)]
    assert all(r["egg"] == r["pupa"] for r in rates)
    assert abs(np.corrcoef([[r["larva"], r["pupa"]] for r in rates], rowvar=False)[0, 1]) < 0.2


def test_draws_are_species_files_that_say_what_they_are(tmp_path):
    drawn = draw_species(load_species("codling-moth"), 200, 3)
    assert all(0.01 < rates_of(species)["larva"] < 0.05 for species in drawn)
    (tmp_path / "draw.toml").write_text(drawn[6].to_toml(), encoding="utf-8")
    again = load_species(tmp_path / "draw.toml")
    assert again == drawn[6]
    slope = next(p for p in again.parameters() if p.path == "stages.larva.rate.slope")
    assert slope.standing == "derived"
    assert slope.source.startswith("draw 7 with seed 3, around Graf")


def test_missing_errors_are_said():
    with pytest.raises(GridphenoError, match="has no standard errors"):
        draw_species(load_species("leaf-roller"), 3, 0)
    with pytest.warns(GridphenoWarning, match="for the rate of egg, which"):
        drawn = draw_species(load_species("codling-moth", {"stages.egg.rate.errors": None}), 2, 0)
    assert drawn[0].stages["egg"] == drawn[1].stages["egg"]


@pytest.mark.parametrize(("count", "seed"), [(0, 1), (2, -1)])
def test_bad_counts_and_seeds_are_refused(count, seed):
    with pytest.raises(GridphenoError, match="must be"):
        draw_species(load_species("codling-moth"), count, seed)


@pytest.mark.parametrize("kind", ["briere", "logan", "lactin"])
def test_draws_of_a_bent_curve_scatter_as_repeated_experiments_do(kind):
    from scipy.optimize import curve_fit

    t = np.array([12.0, 15, 18, 21, 24, 27, 30, 32, 33.5])
    formula, truth = {
        "briere": (lambda t, a, lo, hi: a * t * (t - lo) * np.sqrt(abs(hi - t)), [1e-4, 9, 35]),
        "logan": (
            lambda t, a, b, c, hi: a * (np.exp(b * t) - np.exp(b * hi - c * (hi - t))),
            [0.01, 0.1, 0.4, 35],
        ),
        "lactin": (
            lambda t, r, hi, d, o: np.exp(r * t) - np.exp(r * hi - (hi - t) / d) + o,
            [0.007, 39, 2, -1.06],
        ),
    }[kind]
    rates, n = formula(t, *truth), np.full(len(t), 30)
    curve = fit_rate_curve(t, 1 / rates, kind, sd=0.15 / rates, n=n)
    random, at = np.random.default_rng(4), np.array([14.0, 25, 33])
    repeats = [rates * random.normal(1, 0.15 / np.sqrt(n)) for _ in range(300)]
    repeated = np.array([formula(at, *curve_fit(formula, t, r, truth)[0]) for r in repeats])
    drawn = np.array([curve.model_copy(update=drawn_values(curve, random))(at) for _ in range(120)])
    np.testing.assert_allclose(drawn.std(0), repeated.std(0), rtol=0.25)
    np.testing.assert_allclose(drawn.mean(0), formula(at, *truth), rtol=0.015)
