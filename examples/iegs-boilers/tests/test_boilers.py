from iegs_boilers import Boilers, BoilersChecker

from iegs_framework.conformance import parametrize_with_checks


@parametrize_with_checks([Boilers, BoilersChecker])
def test_conformance(check):
    check()
