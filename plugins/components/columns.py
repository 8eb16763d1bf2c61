"""What the columns of several components share."""

from typing import Any

from iegs_framework.case import Column

AMOUNT: dict[str, Any] = {"at_least": 0, "varies": True}
# A table that does not declare it gets one that cannot vary.
IN_SERVICE = Column(
    "in_service", "Whether the element takes part", kind="flag", default=True, varies=True
)
