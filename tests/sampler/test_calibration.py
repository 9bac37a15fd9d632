import pandas as pd

from benchmarks.calibration import Calibration, p_values

REPLICATES = 48
# For each of thirteen quantities, so that a correct sampler fails about once in a thousand seeds.
LEAST_P = 1e-4


def test_ranks_are_uniform():
    study = Calibration(REPLICATES)
    ranks = pd.DataFrame([study.ranks(replicate) for replicate in range(REPLICATES)])
    assert p_values(ranks, 4).min() > LEAST_P, p_values(ranks, 4)
    # With these few replicates the test must still notice a posterior that sits too high.
    assert p_values(ranks // 2, 4).max() < LEAST_P
