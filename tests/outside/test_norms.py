import numpy as np
import pandas as pd
import pytest

import dpem_core as dpem
from dpem_core.outside._norms import Norms, english_norms, norm_at


@pytest.mark.parametrize(("sex", "share"), [("female", 1), ("male", 0)])
def test_the_english_norms_are_the_published_ones(shared, sex, share):
    table = pd.read_csv(shared / "utilities/england_2017_2019.csv").query("sex == @sex")
    assert norm_at(english_norms(), table.age.to_numpy(), share) == pytest.approx(table.dsu_2014.to_numpy(), abs=0.0015)


def test_a_value_holds_from_its_age_to_the_next():
    norms = Norms(ages=[40, 60], female=[0.9, 0.7], male=[0.8, 0.8])
    assert norm_at(norms, np.array([20, 59.9, 60, 110]), 0.25) == pytest.approx([0.825, 0.825, 0.775, 0.775])
    with pytest.raises(dpem.InputError, match="rising ages"):
        norms.replace(ages=[60, 40])
