"""The options of security, which the problems of one stage share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pydantic import Field, field_validator

from iegs_framework.plugin import Problem

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from iegs_framework.arrays import Period
    from iegs_framework.modelling import Stage
    from iegs_framework.solving import Answer, Job

    from .guard import Guard

LOSABLE = ("pipes", "compressors", "wells")


class SecureProblem(Problem):
    security: str | tuple[str, ...] | None = Field(
        None,
        description="Keep every line within its emergency_mw after the loss of any one line: "
        '"lines", or a list of the ids that may be lost',
    )
    gas_security: str | tuple[str, ...] | None = Field(
        None,
        description="Keep delivering gas after the loss of any one pipe, compressor or well: "
        '"all", or a list of tables and elements, such as ["wells", "pipes.p1"]',
    )
    gas_security_hours: float = Field(
        1, gt=0, le=168, description="How long a loss under gas_security lasts"
    )

    @field_validator("security", mode="before")
    @classmethod
    def _lines_or_ids(cls, given: Any) -> Any:
        if isinstance(given, list | tuple) and all(type(id) in (str, int) for id in given):
            return tuple(map(str, given))
        if given is None or (isinstance(given, str) and given == "lines"):
            return given
        raise ValueError('must be "lines", or a list of the ids of lines')

    @field_validator("gas_security", mode="before")
    @classmethod
    def _all_or_elements(cls, given: Any) -> Any:
        if given is None or (isinstance(given, str) and given == "all"):
            return given
        names = given if isinstance(given, list | tuple) else [given]
        if all(isinstance(name, str) and name.partition(".")[0] in LOSABLE for name in names):
            return tuple(names)
        raise ValueError(
            'must be "all", or a list of "pipes", "compressors", "wells" and single elements such '
            'as "pipes.p1"'
        )

    def joined(
        self, windows: Sequence[tuple[Sequence[Period], Mapping[str, Any]]]
    ) -> dict[str, Any]:
        from .joins import joined_findings

        details = super().joined(windows)
        for key in (key for key in ("security", "gas_security") if getattr(self, key)):
            if all(key in own for _, own in windows):
                details[key] = joined_findings([(kept, own[key]) for kept, own in windows])
        return details

    def _solve(self, job: Job, stage: Stage) -> Answer:
        """Solve a stage that holds both networks, as securely as the options ask."""
        if self.gas_security_hours != 1 and not self.gas_security:
            job.context.note("gas_security_hours has no effect without gas_security")
        if not (self.security or self.gas_security):
            return job.solve(stage)
        from .gas import GasGuard
        from .lines import LineGuard
        from .rounds import solve_securely

        guards: list[Guard] = []
        if self.security:
            guards.append(LineGuard(job, stage, self.security))
        if self.gas_security:
            guards.append(GasGuard(job, stage.window, self.gas_security, self.gas_security_hours))
        return solve_securely(job, stage, guards)
