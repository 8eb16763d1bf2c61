"""What a stored plan is worth: on other wind, under other probabilities, beside another plan."""

from .appraisal import appraise
from .figures import Appraisal, AppraisedCost
from .samples import evaluate_some

__all__ = ["Appraisal", "AppraisedCost", "appraise", "evaluate_some"]
