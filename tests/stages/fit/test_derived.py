import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import lambertw
from support import example

from thermassim.config.loading import load_analysis
from thermassim.physics.materials import porosity_and_conductivity
from thermassim.stages.fit.derived import apply_laws

LAWS = {"flynn": lambda p: 0.11 * (1 - p) / p, "henke": lambda p: 4.3 * np.exp(-p / 0.08)}


def table(inertia, settings="ryugu", **derived):
    analysis = load_analysis(example(settings) | {"derived": derived})
    rows, notes = apply_laws(analysis, "smc", np.asarray(inertia, float))
    return {(row.law, row.quantity): row.numbers for row in rows}, " ".join(notes)


def test_the_papers_inertia_gives_the_known_values():
    means = {key: row["mean"] for key, row in table([295, 295])[0].items()}
    assert means == {
        ("flynn", "porosity"): pytest.approx(0.495, abs=5e-4),
        ("flynn", "conductivity"): pytest.approx(0.112, abs=5e-4),
        ("henke", "porosity"): pytest.approx(0.316, abs=5e-4),
        ("henke", "conductivity"): pytest.approx(0.083, abs=5e-4),
    }


@given(st.sampled_from([*LAWS]), st.floats(10, 2500))
def test_the_solution_satisfies_both_the_law_and_the_inertia(law, inertia):
    porosity, conductivity = porosity_and_conductivity(law, np.array(inertia), 2420, 635)
    assert conductivity == pytest.approx(LAWS[law](porosity))
    assert conductivity * 2420 * (1 - porosity) * 635 == pytest.approx(inertia**2)


def test_members_are_propagated_one_by_one():
    each = [table([value] * 2)[0]["flynn", "porosity"]["mean"] for value in (150, 900)]
    assert table([150, 900])[0]["flynn", "porosity"]["mean"] == pytest.approx(np.mean(each))


def test_uncertain_density_and_heat_add_in_quadrature():
    # Only Γ²/(ρ c) matters, so 3% and 4% on those equal 2.5% on Γ.
    uncertain = {
        "grain_density": {"normal": [2420, 72.6]},
        "specific_heat": {"normal": [635, 25.4]},
    }
    assumed = table(np.full(5000, 295), **uncertain)[0]["flynn", "porosity"]
    measured = table(295 * np.random.default_rng(1).normal(1, 0.025, 5000))[0]["flynn", "porosity"]
    assert assumed["two_sigma"] == pytest.approx(measured["two_sigma"], rel=0.05)


@pytest.mark.parametrize(
    ("inertia", "settings", "laws", "note"),
    [
        (40, "ryugu", set(), "loose grains"),
        (3000, "ryugu", {"flynn"}, "henke law. It is not applied"),
        (300, "moon", set(), "not loose regolith"),
        (300, "dust_on_rock", {"flynn", "henke"}, "base only"),
    ],
)
def test_a_law_is_applied_only_where_it_means_something(inertia, settings, laws, note):
    rows, notes = table([inertia] * 2, settings)
    assert {law for law, _ in rows} == laws
    assert note in notes


def test_henkes_law_is_solved_to_rounding_over_every_inertia():
    inertia = np.geomspace(0.1, 1e5, 500)
    scaled = inertia**2 / (2420 * 635) / (4.3 * 0.08) * np.exp(1 / 0.08)
    porosity, _ = porosity_and_conductivity("henke", inertia, 2420, 635)
    np.testing.assert_allclose(porosity, 1 - 0.08 * lambertw(scaled).real, atol=1e-14)
