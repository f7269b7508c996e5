"""The thread that talks to BrainFlow, whose calls can take many seconds. It pulls, and reconnects."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.sources.brainflow.boards import BoardRequest, load_library
from monitor.sources.puller import Puller
from monitor.sources.steady_clock import now_s
from monitor.system.errors import InputError

POLL_S = 0.02
SILENCE_S = 5.0  # BrainFlow reports no lost board, so one that is silent for this long is connected anew
RETRY_S = 1.0
CLOSING_S = 3.0  # a search for a Bluetooth board cannot be cut short, and is not waited for
BUFFER_S = 120

_ADVICE = {
    "INVALID_ARGUMENTS_ERROR": "It lacks an option, or has a wrong one. Add serial_port=, mac_address= or "
    "ip_address= after a comma, as BrainFlow's page on this board says.",
    "UNABLE_TO_OPEN_PORT_ERROR": "Check its port or its Bluetooth, and that no other program is using it.",
    "ANOTHER_BOARD_IS_CREATED_ERROR": "This program is reading it already.",
}


class Pulled(NamedTuple):
    samples: NDArray[np.float64]  # shaped (samples, BrainFlow's rows)
    arrival_s: float
    is_reconnected: bool  # they are the first of a new connection


class Session(Puller[Pulled]):
    def __init__(self, request: BoardRequest) -> None:
        self.trouble = ""  # why nothing comes, as far as that is known
        self._request, self._library = request, load_library()
        self._pulled = 0  # samples
        super().__init__("brainflow")

    def close(self, timeout_s: float | None = CLOSING_S) -> None:
        super().close(timeout_s)

    def _run(self) -> None:
        parameters = self._library.BrainFlowInputParams()
        vars(parameters).update(self._request.parameters)
        shim = self._library.BoardShim(self._request.board_id, parameters)
        try:
            while failure := self._stream(shim):
                if not self._pulled:
                    advice = _ADVICE.get(failure, "Check that it is switched on and in reach.")
                    self._error = InputError(
                        f"Cannot use brainflow:{self._request.name}: {failure}. {advice}"
                    )
                    return
                self.trouble = f"is disconnected: {failure}. Waiting for it to come back"
                if self._stopping.wait(RETRY_S):
                    return
        except Exception as error:
            self._error = error.with_traceback(None)  # which would keep the board until Python has gone

    def _stream(self, shim: Any) -> str:
        """One connection. Return why it ended, or nothing if it was told to."""
        try:
            shim.prepare_session()
            if self._request.total_samples:
                shim.start_stream()
            else:
                shim.start_stream(round(BUFFER_S * self._request.layout.rate_hz))
            return self._pull(shim)
        except self._library.BrainFlowError as error:
            return str(error).partition(":")[0]
        finally:
            with suppress(self._library.BrainFlowError):
                shim.release_session()

    def _pull(self, shim: Any) -> str:
        heard_s, is_reconnected = now_s(), self._pulled > 0
        while not self._stopping.wait(POLL_S):
            if len(samples := shim.get_board_data().T):
                heard_s, self.trouble = now_s(), ""
                if markers := self._request.markers:
                    own = [markers.get(self._pulled + at, 0) for at in range(len(samples))]
                    samples[:, self._request.layout.marker_row] = own
                self._pulled += len(samples)
                self._put(Pulled(samples, heard_s, is_reconnected))
                is_reconnected = False
            elif now_s() - heard_s > SILENCE_S and not self._request.total_samples:  # a file would start over
                return "it sends nothing"
        return ""
