"""How one device has been answering, and so how much of the line's time it gets."""

from collections.abc import Callable

from drivers.capabilities import DeviceError, DeviceHealth, Priority

_MISSES_WHEN_DOUBTFUL, _MISSES_WHEN_DEAD = 3, 6
_SHORTEST_REST, _LONGEST_REST = 1.0, 8.0
# A slower device gets its answers through too, but the line does not stand still for them.
_LONGEST_DELAY_ON_THE_LINE = 0.6
_USB_JITTER = 0.02


class NoAnswer(DeviceError):
    """The port works, but the device was silent or could not be understood."""


class Peer:
    def __init__(self, timeout: float) -> None:
        self.on_change: Callable[[DeviceHealth], object] = lambda health: None
        self.on_trouble: Callable[[], object] = lambda: None
        # Asked as each query goes out, so that what it adds is never stale.
        self.after_query: Callable[[float], bytes | None] = lambda now: None
        # How late its answers are at present; 0 while they come within the time-out.
        self.delay = 0.0
        self.last_late = float("-inf")
        self._timeout = timeout
        self._thinks = 0.0
        self._last_in_time = float("-inf")
        self._misses = 0
        self._last_probe = float("-inf")
        self.health = DeviceHealth()

    @property
    def is_slow(self) -> bool:
        return self.delay > _LONGEST_DELAY_ON_THE_LINE

    @property
    def patience(self) -> float:
        """How long the line waits for it."""
        return self._timeout if self.is_slow else max(self._timeout, 1.25 * self.delay)

    @property
    def worth_retrying(self) -> bool:
        return self._misses < _MISSES_WHEN_DOUBTFUL and not self.is_slow

    def is_prompt(self, thought: float) -> bool:
        return thought <= 2 * self._thinks + _USB_JITTER

    def admit(self, now: float, level: Priority) -> None:
        """Raise if the device is dead and it is too soon to try it again."""
        if self._misses < _MISSES_WHEN_DEAD:
            return
        doublings = 0 if level <= Priority.MOTION else min(self._misses - _MISSES_WHEN_DEAD, 10)
        if now < self._last_probe + min(_SHORTEST_REST * 2**doublings, _LONGEST_REST):
            raise NoAnswer(self.health.detail)
        self._last_probe = now

    def answered(self, asked: float, thought: float, now: float, *, surely: bool) -> None:
        """Note an answer to the request sent at `asked`, or unless `surely`, to one sent since."""
        if thought <= self._timeout:
            # An answer that may be to an earlier request does not show that it has caught up.
            if surely:
                self.delay, self._last_in_time, self._thinks = 0.0, asked, max(thought, 0.0)
        else:
            self.last_late = now
            # One straggler says nothing against a device that has answered in time since.
            # Nor does one that may be to any of several requests show that it has grown slower.
            telling = surely or not self.delay or thought < self.delay or self._misses > 1
            if asked > self._last_in_time and telling:
                self.delay = thought
        self._misses = 0
        self._set_ok(True)

    def missed(self, reason: str) -> None:
        self._misses += 1
        self.talked_nonsense(reason)
        if self._misses >= _MISSES_WHEN_DEAD:
            self._set_ok(False)

    def unreachable(self, reason: str) -> None:
        self._count_error(reason)
        self._set_ok(False)

    def talked_nonsense(self, reason: str) -> None:
        self._count_error(reason)
        self.on_trouble()

    def _count_error(self, reason: str) -> None:
        self.health = DeviceHealth(self.health.ok, reason, self.health.errors + 1)

    def _set_ok(self, ok: bool) -> None:
        before = self.health
        if ok is not before.ok:
            self.health = DeviceHealth(ok, before.detail, before.errors)
            if not ok or before.ok is not None:
                self.on_change(self.health)
