"""A UART's send queue, in simulated time."""

from __future__ import annotations

from mcucam.simulation.conditions import Schedule

_SLACK_BYTES = 1e-6  # for rounding in sums of floats


class Uart:
    def __init__(self, schedule: Schedule) -> None:
        self.now_s = 0.0
        self.busy_s = 0.0
        self.sent_bytes = 0
        self.queue = bytearray()
        self._schedule = schedule
        self._part_sent = 0.0  # of the first byte in the queue

    def advance(self, until_s: float) -> bytes:
        """Moves time on, and returns the bytes that left meanwhile."""
        gone = self._part_sent
        while self.now_s < until_s and gone < len(self.queue) - _SLACK_BYTES:
            bytes_per_s, change_s = self._schedule.at(self.now_s)
            end_s = min(until_s, change_s)
            count = min((end_s - self.now_s) * bytes_per_s, len(self.queue) - gone)
            gone += count
            self.busy_s += count / bytes_per_s
            self.now_s = end_s
        self.now_s = max(self.now_s, until_s)
        left = bytes(self.queue[: int(gone + _SLACK_BYTES)])
        del self.queue[: len(left)]
        self._part_sent = gone - len(left) if self.queue else 0.0
        self.sent_bytes += len(left)
        return left

    def time_when_down_to(self, queued_bytes: int) -> float:
        time_s, excess = self.now_s, len(self.queue) - self._part_sent - queued_bytes
        while excess > 0:
            bytes_per_s, change_s = self._schedule.at(time_s)
            if time_s + excess / bytes_per_s <= change_s:
                return time_s + excess / bytes_per_s
            time_s, excess = change_s, excess - (change_s - time_s) * bytes_per_s
        return time_s
