"""Losses over a stated time, beside the reference values and WNTR's own solver."""

import json

import numpy as np
import pytest

from netres.flow import pricer_for
from netres.flow.hydraulic import fixed, losses
from netres.network import read_network
from tests.flow.hydraulic.peer import HILLS
from tests.network.samples import write
from tests.studies import ROOT

pytest.importorskip("epanet_plus", reason="epanet-plus has no wheel for this platform")

REFERENCE = json.loads((ROOT / "tests/reference/hydraulic-outages.json").read_text())


def pricer_of(path, **settings):
    network = read_network(path, flow="hydraulic", **settings)
    return pricer_for(network, network.links.index[network.links["in_service"]])


def assert_firm_values(name, column, found):
    case = REFERENCE["networks"][name]
    floor = REFERENCE["settings"]["floor"] * case["intact_delivery"][column]
    firm = {link: x["loss"][column] for link, x in case["links"].items() if x["firm"]}
    assert len(firm) > 30
    assert [x for x, loss in firm.items() if abs(found[x] - loss) > 0.02 * abs(loss) + floor] == []


@pytest.mark.parametrize("name", REFERENCE["networks"])
@pytest.mark.parametrize(("column", "hours"), [(1, 8), (2, 24)])
def test_the_firm_volumes(public_networks, name, column, hours):
    pricer = pricer_of(public_networks / "water" / name)
    volumes = dict(zip(pricer.links, pricer.unserved_volumes(hours), strict=True))
    assert_firm_values(name, column, volumes)


def test_a_network_with_no_tanks_is_priced_at_its_firm_snapshots(public_networks):
    pricer = pricer_of(public_networks / "water/Hanoi.inp")
    intact = pricer.price(()).unserved
    rates = {name: pricer.price([at]).unserved - intact for at, name in enumerate(pricer.links)}
    assert_firm_values("Hanoi.inp", 0, rates)
    assert "already short of pressure: 1,253 of 19,940 m3/h" in pricer.warnings()[0]


def test_net3s_river_pump_ties_for_the_worst_and_screening_keeps_the_loss(
    public_networks, monkeypatch
):
    pricer = pricer_of(public_networks / "water/Net3.inp")
    pump, main = (pricer.price([pricer.links.index(name)]).unserved for name in ("335", "60"))
    assert pump == pytest.approx(main, rel=1e-3) == pytest.approx(1829, rel=0.01)
    monkeypatch.setattr(losses, "SCREENED_FROM", 0)
    monkeypatch.setattr(fixed, "SCREENED_FROM", 0)
    screened = pricer_of(public_networks / "water/Net3.inp", pressure={"full_from": 20.001})
    assert "snapshot" in screened.assumptions()[-1]
    whole = sum(x["loss"][2] for x in REFERENCE["networks"]["Net3.inp"]["links"].values())
    assert screened.unserved_volumes(24, step=900).sum() == pytest.approx(whole, rel=0.01)


@pytest.mark.filterwarnings("ignore:::wntr")
def test_wntrs_own_solver_agrees(tmp_path):
    wntr = pytest.importorskip("wntr")
    path = write(tmp_path, "hills.inp", HILLS)
    pricer = pricer_of(path)
    ours = dict(zip(pricer.links, pricer.unserved_volumes(24), strict=True))

    def delivered(link=None):
        model = wntr.network.WaterNetworkModel(str(path))
        options = model.options.hydraulic
        options.demand_model, options.minimum_pressure, options.required_pressure = "PDD", 0, 20
        model.options.time.report_timestep = "ALL"
        for name in model.control_name_list if link == "lift" else ():
            model.remove_control(name)
        if link:
            shut = model.get_link(link)
            shut.initial_status = wntr.network.LinkStatus.Closed
            model.reset_initial_values()
        flows = wntr.sim.WNTRSimulator(model).run_sim().node["demand"][model.junction_name_list]
        return np.diff(flows.index) @ flows.sum(axis=1).to_numpy()[:-1]

    intact = delivered()
    theirs = {name: intact - delivered(name) for name in ("lift", "east", "riser")}
    assert theirs["lift"] > 2000 and theirs["east"] > 10
    assert {name: ours[name] for name in theirs} == pytest.approx(theirs, rel=0.01, abs=1)
