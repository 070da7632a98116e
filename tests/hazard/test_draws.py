"""Keyed draws have the right laws."""

import numpy as np
import pytest
from scipy import stats

from netres.hazard.draws import correlated_field, keys_of, poisson_counts, uniforms


def test_uniforms_are_independent_and_depend_on_their_own_key_alone():
    keys = keys_of(range(200))
    draws = np.array([uniforms(keys, 0, "quake", event) for event in range(500)])
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 0.01
    for table, cases in ((draws.T, 500), (draws, 200)):
        assert np.abs(np.corrcoef(table) - np.eye(len(table))).max() < 5.5 / np.sqrt(cases)
    assert (uniforms(keys[::-3], 0, "quake", 7) == draws[7, ::-3]).all()


def test_counts_are_poisson_quantiles():
    means, luck = np.meshgrid([0, 1e-6, 0.3, 4, 900], np.linspace(1e-7, 0.999, 40))
    expected = stats.poisson.ppf(1 - luck, means).ravel()
    assert poisson_counts(means.ravel(), luck.ravel()).tolist() == expected.tolist()


def test_the_field_is_standard_normal_with_an_exponential_correlation():
    apart = np.array([0, 0.5, 2, 5, 30])
    places = 6371 * np.array([0.6, 0, 0.8]) + np.outer(apart, [0, 1, 0])
    fields = np.array([correlated_field(places, 8.5, event) for event in range(3000)])
    assert stats.kstest(fields[:, 2], "norm").pvalue > 0.01
    assert np.cov(fields.T)[0] == pytest.approx(np.exp(-3 * apart / 8.5), abs=0.06)
    assert correlated_field(places[3:], 8.5, 5) == pytest.approx(fields[5, 3:], abs=1e-5)
