"""Helpers of compiled loops do not depend on numba keeping its `_nrt` option."""

import numba
import numpy as np
import pytest
from numba.core.cpu import CPUTargetOptions

from netres.common.inner import inner


def test_a_helper_still_compiles_when_the_option_is_gone(monkeypatch):
    for owner in CPUTargetOptions.__mro__:
        if "_nrt" in vars(owner):
            monkeypatch.delattr(owner, "_nrt")
    with pytest.raises(KeyError, match="_nrt"):
        numba.njit(_nrt=False)(lambda: 0)()

    @inner
    def second(values):
        return values[1]

    assert numba.njit(lambda values: second(values))(np.array([3.0, 4.0])) == 4
