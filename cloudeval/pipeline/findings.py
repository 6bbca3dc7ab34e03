"""What went wrong and what was noticed along the way, kept so that results can state it."""

import logging
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from cloudeval.errors import (
    CloudevalError,
    DataWarning,
    InputError,
    LeftOut,
    OutputError,
    Unread,
    leave_out,
    warn,
)

log = logging.getLogger("cloudeval")
Task = TypeVar("Task")
Value = TypeVar("Value")

# Neither netCDF nor the catching of warnings is thread-safe, and a user's cluster may run threads.
_ONE_AT_A_TIME = threading.RLock()


@dataclass
class Findings:
    """Failures and warnings, each once. `retry` says that a failure may not come again."""

    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    retry: bool = False

    def fail(self, reason: str) -> None:
        self.add(Findings(failures=[reason]))

    def warn(self, message: str) -> None:
        self.add(Findings(warnings=[message]))

    def add(self, other: "Findings", *, quietly: bool = False) -> None:
        """Take over another's findings, and tell the user of new warnings.

        Failures are told by `report_failures` or `nothing_done`, so that each gets one line.
        """
        self.failures += [reason for reason in other.failures if reason not in self.failures]
        for message in other.warnings:
            if message not in self.warnings:
                self.warnings.append(message)
                if not quietly:
                    warn(message)

    def report_failures(self) -> None:
        for reason in sorted(self.failures):
            leave_out(reason)

    def nothing_done(self, otherwise: str) -> InputError:
        """The error of a run with no result: its failures, a line each, if it has any."""
        return InputError("\n".join(sorted(self.failures)) or otherwise)


@dataclass
class Attempt(Generic[Value]):
    """The result of a task, None if it failed, and what it found."""

    value: Value | None
    findings: Findings

    def replayed(self) -> Value | None:
        """The value, with the findings told again to whoever is listening now."""
        for message in self.findings.warnings:
            warn(message)
        for reason in self.findings.failures:
            leave_out(reason, retry=self.findings.retry)
        return self.value


def attempt(work: Callable[[Task], Value], task: Task) -> Attempt[Value]:
    """Do a task and catch its findings. Only a fault of the output ends the whole run."""
    value = None
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            value = work(task)
        except OutputError:
            raise
        except CloudevalError as error:
            leave_out(str(error), retry=True)
        except Exception as error:
            log.debug("%s failed", task, exc_info=True)
            leave_out(f"{task}: {unexpected(error)}", retry=True)
    findings = Findings()
    for warning in caught:
        if issubclass(warning.category, LeftOut):
            findings.failures.append(str(warning.message))
            findings.retry |= warning.category is Unread
        elif issubclass(warning.category, DataWarning):
            findings.warnings.append(str(warning.message))
        else:
            log.debug("%s: %s", task, warning.message)
    return Attempt(value, findings)


def unexpected(error: BaseException) -> str:
    """One line on an error that is our fault rather than the input's."""
    cause = " ".join(str(error).split())
    return f"unexpected {type(error).__name__}: {cause}. Run with --debug to see where."
