"""A lone failure, promptly mended, costs its true mean loss, and tanks never make waiting cheap."""

import numpy as np
import pytest

import netres
from netres.study.storage import still_down
from tests.flow.hydraulic.peer import HILLS, true_mean_loss
from tests.network.samples import write

pytest.importorskip("epanet_plus", reason="epanet-plus has no wheel for this platform")


def study_of(folder, link="trunk", **figures):
    file = write(folder, "hills.inp", HILLS)
    defaults = {"failures_per_year": 1, "repair_hours": 8, "replace_hours": 48, "repair_cost": 1}
    defaults |= {"replace_cost": 1e6, "durations": "geometric"}
    return netres.load_study(
        {
            "network": {"file": str(file), "flow": "hydraulic", "shortfall_penalty": 1},
            "period": "4 hours",
            "components": {"links": [link], "defaults": defaults | figures},
            "crew": {"response_hours": 0},
        }
    )


def loss_per_failure(study):
    solution = netres.solve(study)
    return (solution.cost - solution.links["repairs"].item()) / solution.links["repairs"].item()


def test_a_failure_costs_what_direct_simulation_finds(tmp_path):
    true = true_mean_loss(HILLS, "trunk", period=4, repair_hours=8)
    assert true < 0.5 * 8 * 131  # The tower saves over half of the long-run rate.
    assert loss_per_failure(study_of(tmp_path)) == pytest.approx(true, rel=0.05)


def test_a_dead_end_gets_no_credit(tmp_path):
    assert loss_per_failure(study_of(tmp_path, "lane")) == pytest.approx(8 * 6, rel=1e-4)


def test_the_quickest_job_sets_the_credit_so_no_failure_pays(tmp_path):
    study = study_of(tmp_path, repair_hours=200, replace_hours=4, replace_cost=0)
    assert still_down(study.system().components[0], 3) == pytest.approx([1, 0, 0])
    assert -1e-9 <= netres.solve(study).cost < 1e-2


@pytest.mark.parametrize(("response", "hours"), [(0, 12), (2, 14), (4, 16), (10, 22)])
def test_the_law_of_an_outage_has_the_stated_mean(tmp_path, response, hours):
    study = study_of(tmp_path, repair_hours=12).with_changes({"crew.response_hours": response})
    chances = still_down(study.system().components[0], 200)
    assert 4 * chances.sum() == pytest.approx(hours) and (np.diff(chances) <= 1e-12).all()


@pytest.mark.parametrize("method", ["exact", "approximate"])
def test_a_links_expected_loss_allows_for_the_tanks(tmp_path, method):
    study, failures = study_of(tmp_path), 4 / 8760
    found = netres.criticality(study, method=method).links["expected_loss"].item()
    assert found == pytest.approx(failures * loss_per_failure(study), rel=0.01)
