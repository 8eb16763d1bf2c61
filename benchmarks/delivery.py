"""How often a plan is proven where gas binds, and whether any proven plan then fails."""

import argparse
import sys
import tempfile
from collections import Counter
from itertools import count, islice
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import binding_gas


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    studies = ((seed, binding_gas.study_of(seed)) for seed in count(arguments.first_seed))
    binding = ((seed, study) for seed, study in studies if binding_gas.binds(study))
    claims, gaps, overruns = Counter(), [], []
    for seed, study in islice(binding, arguments.cases):
        result = study.run()
        claims[claim := f"{result.status}, {result.summary['worst_case']}"] += 1
        if result.summary["worst_case"] == "proven":
            with tempfile.TemporaryDirectory() as folder:
                overruns.append(binding_gas.overrun(result, Path(folder)))
            gaps.append(result.gap)
            claim += f", gap {result.gap:.2%}, overrun {overruns[-1]:.0e}"
        print(f"seed {seed}: {claim}", flush=True)
    print(*(f"{number} {claim}" for claim, number in claims.most_common()), sep="\n")
    print("gaps at 50, 90 and 100 %:", np.percentile(gaps, [50, 90, 100]).round(4))
    print(f"largest overrun: {max(overruns):.0e}")


if __name__ == "__main__":
    main()
