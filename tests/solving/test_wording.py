from dataclasses import replace

import pytest

from netres.solving.wording import Wording

DAILY = Wording("1 day", 365, "EUR", None, digits=5)
PLAIN = Wording(None, None, None, None, digits=5)


@pytest.mark.parametrize(
    ("said", "expected"),
    [
        (DAILY.cost(1_261_290 / 365, 240 / 365), "1.26 million EUR a year"),
        (DAILY.cost(114_321 / 365, 4_130 / 365), "114,000 ± 4,000 EUR a year"),
        (PLAIN.cost(15.738127), "15.738 per period"),
        (PLAIN.gap(0.0000011, 15.7), "0.01% of that"),
        (DAILY.gap(12_100 / 365, 1000), "13,000 EUR a year on that"),
        (DAILY.time(1 / 24), "1 hour"),
        (DAILY.time(1095), "3 years"),
        (replace(DAILY, digits=2).time(137), "140 days"),
        (replace(PLAIN, digits=7).per_period(3_105_513.2), "3,105,513 per period"),
    ],
)
def test_sums_are_yearly_and_have_only_the_digits_that_mean_something(said, expected):
    assert said == expected
