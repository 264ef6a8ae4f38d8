"""Ending the kernels that closed pages leave behind, in `orlib lab` and `orlib workshop`."""

from __future__ import annotations

from collections import Counter
from typing import Any

from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from traitlets import List, Unicode


class Kernels(AsyncMappingKernelManager):
    """A server's kernels. One is ended when it has had no page for long and holds no work.

    Jupyter's own rule does not fit. It takes the workbench's heartbeat for activity, it counts
    the hours that a laptop sleeps, and it drops the variables of a notebook.
    """

    opening_code = List(Unicode(), help="The cells that only show the workbench.").tag(config=True)

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)  # type: ignore[no-untyped-call]
        self._looks_alone = Counter[str]()

    def notify_connect(self, kernel_id: str) -> None:
        """Start the count again when a page connects."""
        super().notify_connect(kernel_id)  # type: ignore[no-untyped-call]
        del self._looks_alone[kernel_id]

    async def cull_kernel_if_idle(self, kernel_id: str) -> None:
        """Look at a kernel, and end it if it is no longer needed.

        The time without a page is counted in looks, since none is taken while the computer sleeps.
        """
        if not self.kernel_model(kernel_id)["connections"]:  # type: ignore[no-untyped-call]
            self._looks_alone[kernel_id] += 1
        if self._looks_alone[kernel_id] * self.cull_interval <= self.cull_idle_timeout:
            return
        if await self._holds_work(kernel_id):
            del self._looks_alone[kernel_id]
        elif self._looks_alone[kernel_id]:  # A page may have come back meanwhile.
            await self.shutdown_kernel(kernel_id)  # type: ignore[no-untyped-call]

    async def _holds_work(self, kernel_id: str) -> bool:
        """Return whether a kernel is busy or has run a user's code. The workbench saves itself."""
        client = self.get_kernel(kernel_id).client()
        try:
            reply = await client.history(session=0, start=1, reply=True, timeout=5)
        except TimeoutError:
            return True
        finally:
            client.stop_channels()
        return any(code not in self.opening_code for _, _, code in reply["content"]["history"])
