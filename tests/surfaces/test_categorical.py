import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import rsm


@pytest.fixture
def unbalanced():
    table = rsm.factorial({"steel": ["S235", "S355", "S460"], "weld": ["MIG", "TIG"]}, replicates=4)
    effect = table.steel.map({"S235": 0, "S355": 2, "S460": 5}) + (table.weld == "TIG")
    return table.assign(y=effect + np.random.default_rng(0).normal(0, 0.3, 24)).drop([0, 1, 6, 9, 22])


@pytest.fixture
def sloped():
    table = rsm.factorial({"t": (10, 30), "mix": ["none", "slag"]}, levels=5)
    return table.assign(y=np.where(table.mix == "slag", 3 + 0.5 * table.t, 1 + 0.1 * table.t))


def test_montgomerys_batteries(public):
    path = public / "experiments" / "battery_life.csv"
    anova = (
        rsm.fit(path, "life", categorical=["material", "temperature"], terms="interaction").summary().anova
    )
    sources = ("material", "temperature", "material*temperature", "residual")
    assert [anova[name].ss for name in sources] == pytest.approx(
        [10683.72, 39118.72, 9613.78, 18230.75], abs=0.005
    )
    assert [anova[name].df for name in sources] == [2, 2, 4, 27]


def test_adjusted_sums_are_yatess_weighted_squares_of_means(unbalanced):
    summary = rsm.fit(unbalanced, "y", categorical=["steel", "weld"]).summary()
    cells = unbalanced.groupby(["steel", "weld"]).y
    for name in ("steel", "weld"):
        means = cells.mean().groupby(name).mean()
        weights = cells.size().groupby(name).size() ** 2 / (1 / cells.size()).groupby(name).sum()
        assert summary.anova[name].ss == pytest.approx(
            weights @ (means - np.average(means, weights=weights)) ** 2
        )
        assert summary.level_means[name] == pytest.approx(means.to_dict())
    assert summary.sums_of_squares == "adjusted"
    assert summary.maximum.point == {"steel": "S460", "weld": "TIG"}


def test_selection_drops_a_whole_term(unbalanced):
    anova = rsm.fit(unbalanced, "y", categorical=["steel", "weld"], select="bic").summary().anova
    assert list(anova)[:3] == ["steel", "weld", "model"]


def test_a_missing_cell_is_named(unbalanced):
    table = unbalanced.query("not (steel == 'S355' and weld == 'TIG')")
    with pytest.raises(rsm.InputError, match=r"steel\*weld.*No run has steel = S355 and weld = TIG"):
        rsm.fit(table, "y", categorical=["steel", "weld"])


def test_an_unknown_level_is_an_error(sloped):
    with pytest.raises(rsm.InputError, match=r"'ash'.*levels"):
        rsm.fit(sloped, "y", categorical=["mix"]).predict({"mix": "ash", "t": 20})


def test_text_that_is_not_declared_gets_a_hint(unbalanced):
    with pytest.raises(rsm.InputError, match="categorical"):
        rsm.fit(unbalanced, "y", factors=["steel"])


def test_a_limit_state_takes_one_level(sloped, tmp_path):
    surface, x = rsm.fit(sloped, "y", categorical=["mix"]), {"t": rsm.Normal(mean=20, std=2)}
    surface.at({"mix": "slag"}).save(tmp_path / "s.json")
    assert rsm.form(rsm.LimitState("16 - y", rsm.load_surface(tmp_path / "s.json")), x).beta == pytest.approx(
        3
    )
    with pytest.raises(rsm.InputError, match="Choose its level"):
        rsm.form(rsm.LimitState("16 - y", surface), x)


def test_the_commands_and_a_study(sloped, command, tmp_path):
    sloped.to_csv(path := tmp_path / "runs.csv", index=False)
    fitted = command("fit", path, "--response", "y", "--categorical", "mix", "--out", tmp_path)
    assert "adjusted, type III" in fitted.stdout, fitted.stderr
    predicted = json.loads(command("predict", tmp_path / "surface.json", path, "--json").stdout)[
        "predictions"
    ]
    assert pd.DataFrame(predicted).predicted.tolist() == pytest.approx(sloped.y.tolist())
    (tmp_path / "study.toml").write_text(
        'limit_state = "16 - y"\nmethods = ["form"]\n'
        '[variables]\nt = { distribution = "normal", mean = 20, std = 2 }\n'
        '[surface]\ntable = "runs.csv"\nresponse = "y"\ncategorical = ["mix"]\nat = { mix = "slag" }\n'
    )
    results = json.loads(command("run", tmp_path / "study.toml", "--json").stdout)
    assert results["results"][0]["beta"] == pytest.approx(3)


def test_the_interaction_plot_draws_the_cell_means(unbalanced):
    ax = rsm.plot.interaction(rsm.fit(unbalanced, "y", categorical=["steel", "weld"]), "steel", "weld")
    (line,) = (line for line in ax.lines if line.get_label() == "TIG")
    assert line.get_ydata() == pytest.approx(
        unbalanced.query("weld == 'TIG'").groupby("steel").y.mean().tolist()
    )


def test_held_levels_bind_the_optimum_and_leave_a_constant(sloped, unbalanced):
    best = rsm.fit(sloped, "y", categorical=["mix"]).at({"mix": "none"}).optimum("maximum")
    assert (best.point, best.predicted) == ({"mix": "none", "t": 30}, pytest.approx(4))
    cell = rsm.fit(unbalanced, "y", categorical=["steel", "weld"]).at({"steel": "S460", "weld": "MIG"})
    result = rsm.form(rsm.LimitState("y - S", cell), {"S": rsm.Normal(mean=2, std=1)})
    row = cell.prediction_intervals({"steel": "S460", "weld": "MIG"}).iloc[0]
    assert result.surface_interval == pytest.approx(
        norm.sf([row.surface_upper - 2, row.surface_lower - 2]), rel=1e-3
    )


def test_a_level_is_the_same_however_its_spaces_were_typed(sloped):
    table = sloped.replace({"slag": "fly ash"})
    table.loc[table.mix.eq("fly ash").idxmax(), "mix"] = " fly\xa0ash"
    means = rsm.fit(table, "y", categorical=["mix"]).summary().level_means
    assert means == {"mix": pytest.approx({"fly ash": 13, "none": 3})}
