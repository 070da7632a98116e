import pandas as pd
import pytest

import netres
from netres.plots.charts import ranking, service_curve
from netres.plots.style import png
from tests.studies import ROOT, defaults, triangle


@pytest.mark.parametrize(
    "result",
    [
        lambda: netres.score(triangle()),
        lambda: netres.simulate(triangle(), years=100),
        lambda: netres.crews(triangle(), [None]),
        lambda: netres.crews(triangle(), [0, 2, None], wage=1),
        lambda: netres.sweep(
            triangle(), {"crew.workers": [1, None], "information": ["complete", "no_proactive"]}
        ),
        lambda: netres.sweep(triangle(), {"crew.workers": [1, 2]} | defaults(repair_cost=range(9))),
        lambda: netres.sweep(
            ROOT / "configs/one-link.yaml", defaults(p_age=[0.1, 0.8], p_fail_old=[0.1, 0.9])
        ),
    ],
)
def test_other_results_plot(result):
    figure = result().plot()
    assert figure.axes[0].has_data()
    assert png(figure).startswith(b"\x89PNG")


def test_a_recovery_is_drawn_until_service_is_back_whatever_fails_later():
    service = [1.0] * 2 + [0.2] * 18 + [1.0] * 500 + [0.98] + [1.0] * 9
    rows = pd.DataFrame(dict.fromkeys(("service", "low", "high"), service))
    (axes,) = service_curve(rows.assign(period=rows.index, usual_service=1.0), None, 0.95).axes
    assert 20 < axes.lines[0].get_xdata().max() < 40


def test_values_and_ticks_stay_clear_of_names_and_of_each_other():
    figure = ranking(pd.Series({"dear": 2e9, "a hair cheaper": -0.17}), "Cost")
    figure.draw_without_rendering()
    (axes,) = figure.axes
    assert all(x.get_window_extent().x0 > axes.get_window_extent().x0 for x in axes.texts)
    assert "1.6 billion" in [x.get_text() for x in axes.get_xticklabels()]
