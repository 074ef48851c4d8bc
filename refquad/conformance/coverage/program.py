"""A program in any language as an integrator, over the audit's line protocol."""

from collections.abc import Sequence
from contextlib import ExitStack

from refquad.conformance.audit.recording.line_protocol import Conversation, conversing
from refquad.conformance.audit.report import FindingError
from refquad.conformance.coverage.answers import LostCaseError
from refquad.integrands.families import CountedIntegrand


class ProgramIntegrator:
    """Starts the program, and again after each case that it loses. Close `running` at the end."""

    def __init__(self, command: Sequence[str], timeout: float) -> None:
        self._command, self._timeout, self.running = command, timeout, ExitStack()
        self._program: Conversation | None = self._started()

    def __call__(self, f: CountedIntegrand, bounds: Sequence[object]) -> tuple[object, ...]:
        self._program = self._program or self._started()
        try:
            return self._program.run(f, f.seed, len(bounds), with_error=True)
        except FindingError as error:
            self._program = None
            self.running.close()
            raise LostCaseError(f"{error.finding.observed}; {error.finding.cause}") from None

    def _started(self) -> Conversation:
        return self.running.enter_context(conversing(self._command, self._timeout))
