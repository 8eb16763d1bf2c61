from iegs_shifting import Shifting, ShiftingChecker

from iegs_framework.conformance import parametrize_with_checks


@parametrize_with_checks([Shifting, ShiftingChecker])
def test_conformance(check):
    check()
