"""Find out where an executor ran a call, which it does not say."""

import os
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from importlib import import_module
from typing import Any

from .executors import dask_status

# Of a function, its argument, and the only worker that may call it (empty for any). It gives the
# worker's name, and a list of what was returned, which is empty if it was not that worker.
Signer = Callable[[Callable[[Any], Any], Any, str], tuple[str, list[Any]]]


def _new_signer(on_dask: bool) -> Signer:
    def signed(function: Callable[[Any], Any], argument: Any, only: str) -> tuple[str, list[Any]]:
        worker = f"{socket.gethostname()}-{os.getpid()}-{threading.get_native_id()}"
        if on_dask:  # whose threads break together, and cannot be chosen
            worker = import_module("distributed").get_worker().address
        try:
            return worker, [function(argument)] if only in ("", worker) else []
        except BaseException as error:
            vars(error)["asktell_mm_worker"] = worker
            if isinstance(error, Exception) or not on_dask:
                raise
            carrier = RuntimeError()  # Dask would close its worker for `sys.exit`
            vars(carrier).update(vars(error), asktell_mm_error=error)
            raise carrier from None

    return signed


signed = _new_signer(on_dask=False)
signed.__qualname__ = "signed"  # so that pickle finds it here


def signer_for(executor: Executor) -> Signer | None:
    """None where workers may not have this package, or are replaced all the time."""
    if dask_status(executor):
        return _new_signer(on_dask=True)  # Dask sends a local function's code
    if getattr(executor, "_max_tasks_per_child", None):
        return None
    is_mpi = type(executor).__module__.startswith("mpi4py")
    return (
        signed if is_mpi or isinstance(executor, ProcessPoolExecutor | ThreadPoolExecutor) else None
    )


def raiser_of(error: BaseException) -> str:
    return str(vars(error).get("asktell_mm_worker", ""))


def as_raised(error: BaseException) -> BaseException:
    raised: BaseException = vars(error).get("asktell_mm_error", error)
    return raised
