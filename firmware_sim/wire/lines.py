"""One bus: it carries requests to the twins and answers back, slowly, and with the faults that are set."""

import asyncio
import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from firmware_sim.twins.base import ModbusTwin, StreamTwin
from firmware_sim.wire.crc import sealed
from firmware_sim.wire.framing import RtuFrames, TcpFrames
from firmware_sim.wire.ports import Port, Receive, Send

BITS_PER_CHARACTER = 10
NETWORK_DELAY = 0.002
LAST_READ_FUNCTION = 4

Far = TypeVar("Far", covariant=True)


class Line(ABC, Generic[Far]):
    """`far` is what is at the far end: one twin, or several."""

    def __init__(
        self, far: Far, port: Port, baud: float, chance: random.Random, *, echo: bool = False
    ) -> None:
        self.far = far
        self.port = port
        self.noise = 0.0
        self.muted = False
        self.requests = 0
        # When the last exchange so far is over, on the loop's clock.
        self.busy_until = 0.0
        # Times the pauses inside a client's frame. A client in another process keeps real time.
        self.client_clock: Callable[[], float] | None = None
        # Told all bytes, and whether they are the client's.
        self.tap: Callable[[bytes, bool], None] | None = None
        self._echo = echo
        self._chance = chance
        self._character = BITS_PER_CHARACTER / baud
        self._loop = asyncio.get_running_loop()
        self._plugged = False

    def set_plugged(self, plugged: bool) -> None:
        if plugged and not self._plugged:
            self.port.plug(self._connect_tapped)
        elif self._plugged and not plugged:
            self.port.unplug()
        self._plugged = plugged

    def _connect_tapped(self, send: Send) -> Receive:
        def tapped(carry: Send, is_clients: bool) -> Send:
            def pass_on(data: bytes) -> None:
                if self.tap:
                    self.tap(data, is_clients)
                carry(data)

            return pass_on

        return tapped(self.connect(tapped(send, False)), True)

    def _at(self, when: float, step: Callable[..., None], *arguments: object) -> None:
        """Do the next step of an exchange then."""
        if when > self.busy_until:
            self.busy_until = when
        self._loop.call_at(when, step, *arguments)

    @abstractmethod
    def connect(self, send: Send) -> Receive: ...

    def _struck(self) -> bool:
        return self.noise > 0 and self._chance.random() < self.noise

    def _garbled(self, frame: bytes) -> bytes:
        """A flipped bit most of the time; otherwise a lost byte or a stray one."""
        at, how = self._chance.randrange(len(frame)), self._chance.random()
        if how < 0.7:
            return frame[:at] + bytes([frame[at] ^ 1 << self._chance.randrange(8)]) + frame[at + 1 :]
        if how < 0.85:
            return frame[:at] + frame[at + 1 :]
        return self._chance.choice((b"\x00", b"\xff")) + frame


class RtuLine(Line[Sequence[ModbusTwin]]):
    """RS-485, reached directly or through a transparent gateway. Two that talk at once garble each other."""

    _request_ends = 0.0
    _answer_ended = 0.0
    _answerer: ModbusTwin | None = None

    def connect(self, send: Send) -> Receive:
        frames = RtuFrames()

        def receive(data: bytes) -> None:
            if self.muted:
                return
            if self._echo:
                send(data)
            now = self._loop.time()
            for frame in frames.feed(data, self.client_clock() if self.client_clock else now):
                self.requests += 1
                self._request_ends = now + len(frame) * self._character
                if self._struck():
                    continue
                # A read changes nothing, so it need not cost a timer of its own.
                if frame[1] <= LAST_READ_FUNCTION:
                    self._deliver(frame, send, self._request_ends)
                else:
                    self._at(self._request_ends, self._deliver, frame, send, self._request_ends)

        return receive

    def _deliver(self, frame: bytes, send: Send, heard: float) -> None:
        for twin in self.far:
            if not twin.listens_to(frame[0]) or twin.silent:
                continue
            quiet = heard - len(frame) * self._character - self._answer_ended
            if twin.quirks.deaf and self._answerer not in (None, twin) and quiet < twin.quirks.deaf:
                continue
            if self.port.client_baud() not in (None, twin.baud):
                continue
            unit = twin.signature(frame[0])
            answer = twin.answer(frame[1:-2])
            if answer is not None and unit is not None:
                reply = sealed(bytes([unit]) + answer)
                begins = heard + (twin.delay or twin.latency)
                self._at(begins + len(reply) * self._character, self._reply, twin, reply, send, begins)

    def _reply(self, twin: ModbusTwin, reply: bytes, send: Send, began: float) -> None:
        overlapped = max(self._request_ends, self._answer_ended) > began
        self._answer_ended, self._answerer = self._loop.time(), twin
        send(self._garbled(reply) if overlapped or self._struck() else reply)


class TcpLine(Line[Sequence[ModbusTwin]]):
    """Modbus TCP. TCP has its own checksum, so noise loses a frame and never alters one."""

    def connect(self, send: Send) -> Receive:
        frames = TcpFrames()

        def receive(data: bytes) -> None:
            for frame in () if self.muted else frames.feed(data):
                self.requests += 1
                twin = next((each for each in self.far if each.unit == frame[6]), None)
                if twin is None or twin.silent or self._struck():
                    continue
                answer = twin.answer(frame[7:])
                if answer is not None and not self._struck():
                    reply = frame[:4] + (len(answer) + 1).to_bytes(2) + frame[6:7] + answer
                    self._at(self._loop.time() + NETWORK_DELAY + (twin.delay or twin.latency), send, reply)

        return receive


class StreamLine(Line[StreamTwin]):
    """A serial cable to one device with a protocol of its own. Nothing here has to have a checksum."""

    _free = 0.0
    _answered = 0.0
    _talking: asyncio.TimerHandle | None = None

    def connect(self, send: Send) -> Receive:
        if self._talking:
            self._talking.cancel()
        if self.far.talks_every:
            self._talking = self._loop.call_later(self.far.talks_every, self._talk, send)

        def receive(data: bytes) -> None:
            if self.muted:
                return
            if self._echo:
                send(data)
            self.requests += 1
            if self.port.client_baud() in (None, self.far.baud) or self.far.any_baud:
                self._free = max(self._free, self._loop.time()) + len(data) * self._character
                self._at(self._free, self._deliver, data, send)

        return receive

    def _talk(self, send: Send) -> None:
        self._talking = self._loop.call_later(self.far.talks_every, self._talk, send)
        if not self.far.silent and self.port.client_baud() in (None, self.far.baud):
            said = self.far.talk()
            send(self._garbled(said) if self._struck() else said)

    def _deliver(self, data: bytes, send: Send) -> None:
        if self.far.silent:
            return
        reply = self.far.hear(self._garbled(data) if self._struck() else data)
        if reply:
            begins = max(self._answered, self._loop.time() + (self.far.delay or self.far.latency))
            self._answered = begins + len(reply) * self._character
            self._at(self._answered, send, self._garbled(reply) if self._struck() else reply)
