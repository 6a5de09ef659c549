"""A study's figures against closed forms, and the way to them from the command line."""

import numpy as np
import pandas as pd
import pytest

import hefly_orekit as hf
from hefly_orekit import cli
from hefly_orekit.analysis.confidence import percentile_interval, verdicts
from hefly_orekit.studies import draws as study
from tests.report.pages import altered, axes, page_of, rows_of
from tests.support import cost


def table_of(costs_m_s, name="one", **columns):
    costs = np.array(costs_m_s, float)
    return pd.DataFrame(
        {"run": range(len(costs)), "deputy": name, "total_m_s": costs, "propellant_kg": costs / 4, **columns}
    )


def test_the_percentiles_interval_covers_the_true_one():
    samples = np.random.default_rng(1).exponential(size=(600, 500))
    low, high = np.transpose([percentile_interval(pd.Series(sample)) for sample in samples])
    assert 0.94 < np.mean((low <= np.log(100)) & (np.log(100) <= high)) < 0.995
    assert [np.isinf(percentile_interval(pd.Series(range(count)))[1]) for count in (367, 368)] == [True, False]


def test_shares_count_draws_and_not_starts_or_failures():
    table = table_of([*range(100), np.nan], beyond_box_km=0.0, keep_out_entries=1, keep_out_starts=1)
    table = pd.concat([table, table.assign(deputy="two")], ignore_index=True)
    table.loc[[3, 104, 7], "beyond_box_km"] = 0.1  # both deputies of one draw, and one of another
    figures = hf.montecarlo_figures(table).set_index("figure")
    assert figures.loc["left_box_share", ["value", "draws", "failed"]].tolist() == [0.02, 100, 1]
    none = figures.loc["entered_keep_out_share", ["value", "low", "high"]].tolist()
    assert none == pytest.approx([0, 0, 1 - 0.025 ** (1 / 100)])
    lines = "\n".join(verdicts(table))
    assert "2 of 100, 2.0%" in lines and "starts inside" in lines and lines.endswith("may be the worst: 1")
    assert "left the box: not measured" in "\n".join(verdicts(table_of([1, 2])))


def test_the_budget_runs_from_the_bound_to_the_99th_percentile(following, tmp_path):
    table, result = (
        table_of(np.linspace(1, 2, 1001), beyond_box_km=0.1),
        altered(following, deputy={"lower_bound_m_s": 0.02}),
    )
    ax = hf.plot_budget(table, result, ax=axes())
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([0.07, cost(result), 1.5, 1.95, 1.99])
    assert list(ax.lines[0].get_xdata()) == list(percentile_interval(table["total_m_s"]))
    page = page_of(result, tmp_path, table.assign(warnings=["It strays. | It is late."] * 2 + [None] * 999))
    assert "has: 2. The first: It strays.<" in page
    assert rows_of(page, "percentiles")[0][3:6] == ["1.50", "1.95", "1.99"]
    assert page.index('left_box_share" class="fail"') < page.index('verdict-box" class="pass"')
    assert 'entered_keep_out_share" class="unassessed"' in page


@pytest.mark.parametrize(
    "table, words",
    [
        (table_of([1], "other"), "the draws are of other"),
        (table_of([np.nan]), "no draw that flew"),
        (table_of([1]).drop(columns="run"), "lacks run"),
        (pd.concat([table_of([1])] * 2), "one study"),
        ("runs.csv", "not a str"),
    ],
)
def test_other_tables_are_refused(following, table, words, tmp_path):
    with pytest.raises(hf.InputError, match=words):
        hf.write_report(following, tmp_path, table)
    assert not list(tmp_path.iterdir())


def test_the_command_ends_with_verdicts_and_outlives_its_report(tmp_path, capsys, monkeypatch):
    noisy = hf.Scenario.example("noisy").with_changes({"dynamics.model": "secular-j2", "duration_days": 2})
    (path := tmp_path / "noisy.toml").write_text(noisy.to_toml())
    out = tmp_path / "out"
    cli.montecarlo(path, 20, out, engine="linear")
    table = pd.read_csv(out / "runs.csv")
    assert capsys.readouterr().out.splitlines()[-4:] == verdicts(table)
    page = (out / "report.html").read_text(encoding="utf-8")
    shown = rows_of(page, "percentiles")[0]
    assert float(shown[2]) == pytest.approx(cost(hf.simulate(noisy.with_changes({"errors": {}}))), rel=5e-3)
    assert float(shown[5]) == pytest.approx(np.quantile(table["total_m_s"], 0.99), rel=5e-3)
    assert "Errors of the draws" in page

    monkeypatch.setattr(study, "simulate", lambda flown, progress: hf.simulate(flown.with_changes({"chief.e": 0.8})))
    with pytest.warns(hf.FormationWarning, match="has no report.html"):
        cli.montecarlo(path, 30, out, engine="linear")
    assert "99th percentile" in capsys.readouterr().out and not (out / "report.html").exists()
    assert len(pd.read_csv(out / "runs.csv")) == 30


def test_force_removes_an_older_results_tables(filtered, tmp_path):
    out = filtered.save(tmp_path / "out")
    assert (out / "navigation.csv").exists()
    (path := tmp_path / "plain.toml").write_text(filtered.scenario.with_changes({"errors": {}}).to_toml())
    cli.run(path, out, force=True)
    assert hf.load_result(out).navigation is None and (out / "report.html").exists()
