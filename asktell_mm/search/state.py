"""Export a part's changing state as plain data, and take it back."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray


class Stateful:
    """A part that lists its changing attributes in `saved`.

    All its other attributes follow from the problem and the options. `restore` is called on a
    newly built part, whose attributes show the types and shapes that the stored ones must have;
    an array that starts with no rows may have any number of them.
    """

    saved: ClassVar[tuple[str, ...]] = ()

    def state(self) -> dict[str, Any]:
        return {name: export(getattr(self, name)) for name in self.saved}

    def restore(self, state: dict[str, Any]) -> None:
        for name in self.saved:
            setattr(self, name, restore(state[name], like=getattr(self, name)))


def export_array(array: NDArray[Any]) -> dict[str, Any]:
    if array.dtype.names:
        return {field: export_array(array[field]) for field in array.dtype.names}
    portable = array.astype(array.dtype.newbyteorder("<"), copy=False)
    return {"type": portable.dtype.str, "shape": list(array.shape), "data": portable.tobytes()}


def restore_array(stored: dict[str, Any], like: NDArray[Any]) -> NDArray[Any]:
    if like.dtype.names:
        fields = {name: restore_array(stored[name], like[name]) for name in like.dtype.names}
        array = np.zeros(next(iter(fields.values())).shape[: like.ndim], like.dtype)
        for name, field in fields.items():
            array[name] = field
        return array
    portable = like.dtype.newbyteorder("<")
    array = np.frombuffer(stored["data"], portable).reshape(stored["shape"])
    expected = (len(like) or len(array), *like.shape[1:])
    if (stored["type"], array.shape) != (portable.str, expected):
        raise ValueError(f"expected an array of {portable.str} in shape {expected}")
    return array.astype(like.dtype)


def export(value: Any) -> Any:
    if isinstance(value, Stateful):
        return value.state()
    if isinstance(value, tuple):
        return [export(part) for part in value]
    if isinstance(value, list):
        return list(value)  # or a part restored from this state would share it
    if isinstance(value, np.ndarray):
        return export_array(value)
    if isinstance(value, np.random.Generator):
        state = dict(value.bit_generator.state)
        return state | {"state": {key: hex(word) for key, word in state["state"].items()}}
    return value


def restore(stored: Any, like: Any) -> Any:
    if isinstance(like, Stateful):
        like.restore(stored)
        return like
    if isinstance(like, tuple):
        return tuple(restore(*pair) for pair in zip(stored, like, strict=True))
    if isinstance(like, np.ndarray):
        return restore_array(stored, like)
    if isinstance(like, np.random.Generator):
        words = {key: int(word, 16) for key, word in stored["state"].items()}
        like.bit_generator.state = stored | {"state": words}
        return like
    if type(stored) is not type(like):
        raise ValueError(f"expected {type(like).__name__}, found {type(stored).__name__}")
    return stored
