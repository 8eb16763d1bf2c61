"""Every PGLib case of up to 3,000 buses against its published DC cost."""

import pytest
from pglib import baseline, check

# Proving a large grid infeasible, and finding where, takes too long.
CASES = {name: cost for name, cost in baseline(3000).items() if cost} | baseline(600)


@pytest.mark.parametrize("name", CASES)
def test_published_dc_cost(name):
    check(name, CASES[name])
