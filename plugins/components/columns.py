"""A column that several components have."""

from iegs_framework.case import Column

# A table that does not declare it gets one that cannot vary.
IN_SERVICE = Column(
    "in_service", "Whether the element takes part", kind="flag", default=True, varies=True
)
