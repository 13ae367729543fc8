"""A sleep that can be cut short."""

import asyncio


class Doorbell:
    """One task naps; others ring. A ring that comes before the nap is not lost."""

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._rung = False
        self._napping: asyncio.Future[None] | None = None

    def ring(self) -> None:
        self._rung = True
        self._wake()

    def _wake(self) -> None:
        if self._napping is not None and not self._napping.done():
            self._napping.set_result(None)

    async def nap(self, seconds: float) -> None:
        self._napping = self._loop.create_future()
        timer = self._loop.call_later(0 if self._rung else seconds, self._wake)
        try:
            await self._napping
        finally:
            timer.cancel()
            self._rung = False
