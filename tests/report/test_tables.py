import pandas as pd
import pytest

import netres
from netres.analysis import module_of
from netres.report.columns import Column, column_of, units_of
from netres.report.tables import in_page_units, page_column, rounded, tables_of
from tests.studies import BASE, defaults, study_of, triangle


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1_261_290, 240, "1,260,000"),
        (85_464, 3_871, "85,500 ± 3,900"),
        (461, 2_400, "500 ± 2,400"),
        (-0.012345, 0, "-0.0123"),
        (999.7, 0, "1,000"),
        (0, 0, "0"),
    ],
)
def test_numbers_keep_three_digits_and_an_error_that_changes_them(value, error, text):
    assert rounded(value, error) == text


def cells(values, column):
    return page_column(pd.DataFrame({"x": values}), "x", column, {}).cells


def test_a_number_is_called_small_only_beside_others_of_its_unit():
    assert cells([12.0, 0.0000011, 0.0], Column("")) == ["12", "< 0.001", "0"]
    index = column_of("reliability", "indices", "value")
    assert cells([11_150.0, 0.00167], index) == ["11,200", "0.00167"]


@pytest.mark.parametrize("name", ["laid", "cost"])
def test_a_column_of_the_users_register_is_shown_as_it_is(name):
    column = column_of("fit", "assets", name)
    assert (column.heading, column.unit, cells([1987.0], column)) == (name, "", ["1987"])


def test_tables_and_figures_are_by_the_year_and_the_day():
    study = triangle(period="6 hours", currency="EUR")
    units, weak = units_of(study), netres.criticality(study)
    plain, technical, *_ = tables_of("criticality", weak, module_of("criticality").SECTION, units)
    outage = next(x for x in plain.columns if x.heading == "Outage cost")
    assert outage.unit == "EUR a day"
    assert [float(x) for x in outage.cells] == pytest.approx(4 * weak.links["outage_cost"])
    assert technical.technical and technical.columns[1].heading == "Birnbaum importance"

    explained = netres.explain(study)
    by_period, by_year = (
        x.plot().axes[0] for x in (explained, in_page_units("explain", explained, units))
    )
    assert "EUR a year" in by_year.get_xlabel()
    assert [x.get_width() for x in by_year.patches] == pytest.approx(
        [4 * 365 * x.get_width() for x in by_period.patches]
    )


def test_the_expected_loss_is_a_lone_links_whole_shortfall():
    study = study_of({"s": -1, "t": 1}, [("a", "s", "t", 1, 0)], 100)
    (saving,) = netres.criticality(study).links["expected_loss"]
    split = netres.solve(study).cost_split.set_index("part")["cost"]
    assert saving == pytest.approx(split["shortfall"], rel=1e-5)


def test_the_expected_loss_allows_for_tanks(tmp_path):
    pytest.importorskip("epanet_plus")
    (tmp_path / "a.inp").write_text(
        "[JUNCTIONS]\nJ 0 10\n[RESERVOIRS]\nR 50\n[TANKS]\nT 40 9 0 10 8 0\n"
        "[PIPES]\nmain R J 1000 300 120\nriser J T 100 300 120\n[OPTIONS]\nUnits LPS\n[END]\n"
    )
    network = {"file": str(tmp_path / "a.inp"), "flow": "hydraulic", "shortfall_penalty": 10}
    study = netres.load_study(
        {
            "period": "4 hours",
            "network": network,
            "components": {"links": ["main"], "defaults": BASE},
        },
        defaults(p_fail_new=0.001, p_fail_old=0.001, repair_hours=12, replace_hours=100),
    )
    (link,) = netres.criticality(study).links.itertuples()
    split = netres.solve(study).cost_split.set_index("part")["cost"]
    assert link.expected_loss == pytest.approx(split["shortfall"], rel=1e-3)
    assert 0 < link.expected_loss < 0.7 * link.birnbaum * (1 - link.availability)


def test_a_large_intact_cost_does_not_hide_the_differences_between_crews():
    links = [(name, "s", "t", 1, 1e6) for name in "ab"]
    study = study_of({"s": -1, "t": 1}, links, 1e6 + 100)
    found, units = netres.crews(study, [1, 4]), units_of(study)
    (table,) = tables_of("crews", found, module_of("crews").SECTION, units)
    shown = next(x for x in table.columns if x.heading == "Failures and work")
    beyond = found.rows["cost"].to_numpy() - 1e6
    assert [float(x) for x in shown.cells] == pytest.approx(beyond, rel=5e-3)
    assert in_page_units("crews", found, units).rows["cost"].to_numpy() == pytest.approx(beyond)
