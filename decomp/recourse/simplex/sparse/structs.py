"""Groups of arrays and counters that compiled code reaches through one address.

Numba passes a tuple of arrays by value, hundreds of words in each call. That takes as long as a sparse solve does,
and most of the time of compiling.
"""

from typing import Annotated, Any, ClassVar

import numpy as np

Reals = Annotated[Any, np.float64]
Places = Annotated[Any, np.int32]
Unsigned = Annotated[Any, np.uint32]
Words = Annotated[Any, np.int64]
Bytes = Annotated[Any, np.int8]


class Struct:
    """A table with one word for each annotated field: an `int`, or the address of an array. Structs may nest.

    Compiled code checks no index and sees no array's length.
    """

    offsets: ClassVar[dict[str, int]]
    words: ClassVar[int]
    _table: Any

    def __init_subclass__(cls) -> None:
        cls.offsets, cls.words = {}, 0
        for name, kind in cls.__annotations__.items():
            cls.offsets[name] = cls.words
            cls.words += kind.words if is_struct(kind) else 1

    def __init__(self, table: Any = None) -> None:
        vars(self)["_table"] = np.zeros(self.words, dtype=np.int64) if table is None else table
        for name, kind in type(self).__annotations__.items():
            if is_struct(kind):
                vars(self)[name] = kind(self._table[self.offsets[name] :])

    @property
    def address(self) -> int:
        return int(self._table.ctypes.data)

    def allocate(self, length: int, *names: str) -> None:
        """Give these fields arrays of zeros."""
        for name in names:
            setattr(self, name, np.zeros(length, dtype=element(type(self).__annotations__[name])))

    def __getattr__(self, name: str) -> Any:
        if type(self).__annotations__.get(name) is not int:
            raise AttributeError(name)
        return int(self._table[self.offsets[name]])

    def __setattr__(self, name: str, value: Any) -> None:
        if (kind := type(self).__annotations__[name]) is not int:
            if value.dtype != element(kind) or not value.flags.c_contiguous:
                raise TypeError(f"{name} must be a contiguous array of {element(kind).__name__}")
            vars(self)[name], value = value, value.ctypes.data
        self._table[self.offsets[name]] = value


def is_struct(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Struct)


def element(kind: Any) -> Any:
    return kind.__metadata__[0]
