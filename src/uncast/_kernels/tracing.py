"""Stand-ins for numbers and arrays, which write LLVM instructions in place of computing.

A kernel is an ordinary Python function that is run once on these stand-ins. ``a * b`` then
writes a multiplication, and ``for i in span(n)`` writes a loop around whatever its body writes.
Python's own ``if`` and ``for`` act while the code is written: they choose and repeat instructions.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partialmethod, reduce
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

# The numbers in one vector: a 256-bit register of float32. LLVM splits it on narrower processors.
LANES = 8

# For each operator, LLVM's instruction on floats, signed integers and unsigned integers.
# "contract" lets it fuse a product with a sum, on processors that can.
_ARITHMETIC = {
    "+": ("fadd contract", "add", "add"),
    "-": ("fsub contract", "sub", "sub"),
    "*": ("fmul contract", "mul", "mul"),
    "/": ("fdiv", None, None),
    "&": (None, "and", "and"),
    "|": (None, "or", "or"),
    "^": (None, "xor", "xor"),
    "<<": (None, "shl", "shl"),
    ">>": (None, "ashr", "lshr"),
}
_COMPARISONS = {
    "<": ("fcmp olt", "icmp slt", "icmp ult"),
    "<=": ("fcmp ole", "icmp sle", "icmp ule"),
    ">": ("fcmp ogt", "icmp sgt", "icmp ugt"),
    ">=": ("fcmp oge", "icmp sge", "icmp uge"),
    "==": ("fcmp oeq", "icmp eq", "icmp eq"),
    "!=": ("fcmp une", "icmp ne", "icmp ne"),
}


def _llvm_type(dtype: DTypeLike, lanes: int = 1) -> str:
    dtype = np.dtype(dtype)
    named = {"?": "i1", "f": "float", "d": "double"}
    element = named.get(dtype.char, f"i{8 * dtype.itemsize}")
    return element if lanes == 1 else f"<{lanes} x {element}>"


class Code:
    """The body of the function that is being written."""

    def __init__(self) -> None:
        self.lines = ["start:"]
        self.declarations: set[str] = set()
        self.block = "start"  # the label of the run of instructions that is being added to
        self._names = 0

    def new_name(self) -> str:
        self._names += 1
        return f"n{self._names}"

    def assign(self, instruction: str) -> str:
        """Add an instruction, and return the name of its result."""
        name = "%" + self.new_name()
        self.lines.append(f"{name} = {instruction}")
        return name

    def value(self, instruction: str, dtype: DTypeLike, lanes: int = 1) -> "Value":
        return Value(self, self.assign(instruction), np.dtype(dtype), lanes)

    def constant(self, number: float, dtype: DTypeLike, lanes: int = 1) -> "Value":
        rounded = np.array(number, dtype)[()]
        is_float = rounded.dtype.kind == "f"
        text = f"0x{np.float64(rounded).view(np.uint64):016X}" if is_float else str(int(rounded))
        if lanes > 1:
            text = "<" + ", ".join(lanes * [f"{_llvm_type(dtype)} {text}"]) + ">"
        return Value(self, text, rounded.dtype, lanes)

    def begin_block(self, label: str) -> None:
        self.lines.append(f"{label}:")
        self.block = label


class Value:
    """One number, or a vector of ``lanes`` numbers.

    As in numpy, one number combines with each of a vector's, and a Python number takes the other
    operand's dtype. Two values must have the same dtype.
    """

    def __init__(self, code: Code, name: str, dtype: np.dtype, lanes: int) -> None:
        self.code, self.name, self.dtype, self.lanes = code, name, dtype, lanes
        self.type = _llvm_type(dtype, lanes)

    def __str__(self) -> str:
        return f"{self.type} {self.name}"

    def __bool__(self) -> bool:
        raise TypeError("A value is unknown while its kernel is written. Use where() or when().")

    def _operate(self, symbol: str, other: "Value | float", swapped: bool = False) -> "Value":
        left, right = _matched(other, self) if swapped else _matched(self, other)
        instruction = (_ARITHMETIC | _COMPARISONS)[symbol]["fiu".find(self.dtype.kind)]
        dtype = bool if symbol in _COMPARISONS else self.dtype
        return self.code.value(f"{instruction} {left}, {right.name}", dtype, left.lanes)

    __add__ = __radd__ = partialmethod(_operate, "+")
    __mul__ = __rmul__ = partialmethod(_operate, "*")
    __sub__ = partialmethod(_operate, "-")
    __rsub__ = partialmethod(_operate, "-", swapped=True)
    __truediv__ = partialmethod(_operate, "/")
    __rtruediv__ = partialmethod(_operate, "/", swapped=True)
    __and__ = partialmethod(_operate, "&")
    __or__ = partialmethod(_operate, "|")
    __xor__ = partialmethod(_operate, "^")
    __lshift__ = partialmethod(_operate, "<<")
    __rshift__ = partialmethod(_operate, ">>")
    __lt__ = partialmethod(_operate, "<")
    __le__ = partialmethod(_operate, "<=")
    __gt__ = partialmethod(_operate, ">")
    __ge__ = partialmethod(_operate, ">=")
    __eq__: Any = partialmethod(_operate, "==")
    __ne__: Any = partialmethod(_operate, "!=")

    def __abs__(self) -> "Value":
        return _intrinsic("fabs", self)

    def like(self, number: float) -> "Value":
        """Return a constant of this dtype and number of lanes."""
        return self.code.constant(number, self.dtype, self.lanes)

    def astype(self, dtype: DTypeLike) -> "Value":
        """Convert as numpy does. A float must lie within the range of the integer it becomes."""
        old, new = self.dtype, np.dtype(dtype)
        if self.type == _llvm_type(new, self.lanes):
            return Value(self.code, self.name, new, self.lanes)
        if old.kind == new.kind == "f":
            how = "fpext" if new.itemsize > old.itemsize else "fptrunc"
        elif old.kind == "f":
            how = "fptosi" if new.kind == "i" else "fptoui"
        elif new.kind == "f":
            how = "sitofp" if old.kind == "i" else "uitofp"
        elif new.itemsize < old.itemsize:
            how = "trunc"
        else:
            how = "sext" if old.kind == "i" else "zext"
        return self.code.value(f"{how} {self} to {_llvm_type(new, self.lanes)}", new, self.lanes)

    def view(self, dtype: DTypeLike) -> "Value":
        """Return the same bits as another dtype. A boolean counts as one bit."""
        bits = self.lanes * (1 if self.dtype.kind == "b" else 8 * self.dtype.itemsize)
        lanes = bits // (8 * np.dtype(dtype).itemsize)
        return self.code.value(f"bitcast {self} to {_llvm_type(dtype, lanes)}", dtype, lanes)

    def any(self) -> "Value":
        """Whether any lane of a vector of booleans is true."""
        bits = self.code.assign(f"bitcast {self} to i{self.lanes}")
        return self.code.value(f"icmp ne i{self.lanes} {bits}, 0", bool)

    def lane(self, number: int) -> "Value":
        return self.code.value(f"extractelement {self}, i32 {number}", self.dtype)

    def pick(self, lanes: Iterable[int], following: "Value | None" = None) -> "Value":
        """Return a vector of these lanes. Those of ``following`` are numbered after our own."""
        picks = [f"i32 {lane}" for lane in lanes]
        other = f"{self.type} poison" if following is None else following
        order = f"<{len(picks)} x i32> <{', '.join(picks)}>"
        return self.code.value(f"shufflevector {self}, {other}, {order}", self.dtype, len(picks))


class Memory:
    """An array, seen as flat. Nothing checks an index: a kernel must keep its own in range."""

    def __init__(self, code: Code, name: str, dtype: np.dtype) -> None:
        self.code, self.name, self.dtype = code, name, dtype

    def after(self, count: Value | int) -> "Memory":
        """Return the array without its first ``count`` elements."""
        offset = count.astype(np.int64) if isinstance(count, Value) else f"i64 {count}"
        pointer = f"getelementptr {_llvm_type(self.dtype)}, ptr {self.name}, {offset}"
        return Memory(self.code, self.code.assign(pointer), self.dtype)

    def load(self, start: Value | int, lanes: int = LANES) -> Value:
        """Return consecutive elements as a vector."""
        source = f"{_llvm_type(self.dtype, lanes)}, ptr {self.after(start).name}"
        return self.code.value(f"load {source}, align {self.dtype.itemsize}", self.dtype, lanes)

    def __getitem__(self, index: Value | int) -> Value:
        """Return one element, or a vector of them for a vector of indices."""
        if isinstance(index, Value) and index.lanes > 1:
            return vector([self[index.lane(lane)] for lane in range(index.lanes)])
        return self.load(index, 1)

    def __setitem__(self, start: Value | int, value: Value) -> None:
        """Store one element, or a vector's in consecutive places, converted to our dtype."""
        stored, target = value.astype(self.dtype), self.after(start).name
        self.code.lines.append(f"store {stored}, ptr {target}, align {self.dtype.itemsize}")

    def records(self, starts: Value, width: int) -> list[Value]:
        """Return ``[self[starts + k] for k in range(width)]`` for a width of 2 or 4, but faster.

        Each lane's record is read at once. Processors rearrange numbers quickly only within each
        half of a register, so the first four records go to the lower halves and the rest above.
        """
        unsigned = starts.astype(np.uint32)  # a signed index would cost an instruction more
        parts = [self.load(unsigned.lane(lane), width) for lane in range(LANES)]
        if width == 2:
            parts = [join(parts[k], parts[k + 1]) for k in range(0, LANES, 2)]
        return _unzipped([join(parts[k], parts[k + width]) for k in range(width)])


def _unzipped(vectors: list[Value]) -> list[Value]:
    """Deal the numbers of some vectors out to as many, treating their halves separately."""
    if len(vectors) == 1:
        return vectors
    even_lanes = np.array([0, 2, 8, 10, 4, 6, 12, 14])
    pairs = list(zip(vectors[::2], vectors[1::2], strict=True))
    evens = _unzipped([first.pick(even_lanes, second) for first, second in pairs])
    odds = _unzipped([first.pick(even_lanes + 1, second) for first, second in pairs])
    return [dealt for pair in zip(evens, odds, strict=True) for dealt in pair]


def weighted_records(table: Memory, starts: list[Memory], weights: list[Memory]) -> list[Value]:
    """Return the sum of ``weights[k].load(0) * table.records(starts[k].load(0), 4)``, but faster.

    The starts must be unsigned. Each lane's records are summed before they are dealt out.
    """
    pairs, half = list(zip(starts, weights, strict=True)), LANES // 2

    def total(lane: int) -> Value:
        """Return the sums of two lanes, which share a register if they are float32."""
        if table.dtype == np.float32:
            parts = [
                join(table.load(start[lane], 4), table.load(start[lane + half], 4))
                * weight.load(0).pick(4 * [lane] + 4 * [lane + half])
                for start, weight in pairs
            ]
            return reduce(Value.__add__, parts)
        low, high = (
            reduce(Value.__add__, [table.load(start[k], 4) * weight[k] for start, weight in pairs])
            for k in (lane, lane + half)
        )
        return join(low, high)

    return _unzipped([total(lane) for lane in range(half)])


def join(first: Value, second: Value) -> Value:
    """Return the lanes of two vectors as one."""
    return first.pick(range(2 * first.lanes), second)


def vector(values: Sequence[Value]) -> Value:
    """Return single numbers as the lanes of a vector."""
    code, dtype, lanes = values[0].code, values[0].dtype, len(values)
    result = Value(code, "poison", dtype, lanes)
    for lane, value in enumerate(values):
        result = code.value(f"insertelement {result}, {value}, i32 {lane}", dtype, lanes)
    return result


def _matched(*operands: Value | float, lanes: int = 1) -> list[Value]:
    """Return the operands as values of one dtype and one number of lanes."""
    values = [operand for operand in operands if isinstance(operand, Value)]
    code, dtype = values[0].code, values[0].dtype
    if any(value.dtype != dtype for value in values):
        raise TypeError(f"Convert {[value.dtype.name for value in values]} to one dtype.")
    lanes = max(lanes, *(value.lanes for value in values))

    def widened(operand: Value | float) -> Value:
        if not isinstance(operand, Value):
            return code.constant(operand, dtype, lanes)
        return operand if operand.lanes == lanes else vector([operand] * 2).pick([0] * lanes)

    return [widened(operand) for operand in operands]


def _intrinsic(name: str, *operands: Value) -> Value:
    """Call one of LLVM's built-in functions of floats."""
    first = operands[0]
    suffix = (f"v{first.lanes}" if first.lanes > 1 else "") + f"f{8 * first.dtype.itemsize}"
    function = f"{first.type} @llvm.{name}.{suffix}"
    first.code.declarations.add(f"declare {function}({', '.join(x.type for x in operands)})")
    call = f"call {function}({', '.join(map(str, operands))})"
    return first.code.value(call, first.dtype, first.lanes)


def sqrt(value: Value) -> Value:
    return _intrinsic("sqrt", value)


def copysign(size: Value, sign: Value) -> Value:
    return _intrinsic("copysign", size, sign)


def where(condition: Value, chosen: Value | float, otherwise: Value | float) -> Value:
    """As numpy's. At least one of the two choices must be a value."""
    yes, no = _matched(chosen, otherwise, lanes=condition.lanes)
    return yes.code.value(f"select {condition}, {yes}, {no}", yes.dtype, yes.lanes)


def maximum(first: Value, *others: Value | float) -> Value:
    """Return the largest. NaN loses to a later operand, so ``maximum(x, 0)`` is never NaN."""
    return reduce(lambda a, b: where(a > b, a, b), others, first)


def minimum(first: Value, *others: Value | float) -> Value:
    """Return the smallest. NaN loses to a later operand."""
    return reduce(lambda a, b: where(a < b, a, b), others, first)


def clip(value: Value, low: Value | float, high: Value | float) -> Value:
    """As numpy's, except that NaN becomes ``low``. That makes the result safe as an index."""
    return minimum(maximum(value, low), high)


def is_finite(value: Value) -> Value:
    return abs(value) < np.inf


def span(
    stop: Value, step: int = 1, start: Value | int = 0, carried: list[Value] | None = None
) -> Iterator[Value]:
    """Write a loop over ``range(start, stop, step)``, and yield its counter once.

    A Python variable cannot take a value from one turn to the next, or out of the loop. The list
    ``carried`` can: replace its items in the loop's body.
    """
    code, carried = stop.code, [] if carried is None else carried
    initial = [_matched(start, stop)[0], *carried]
    before, head = code.block, code.new_name()
    code.lines.append(f"br label %{head}")
    code.begin_block(head)
    # A "phi" takes its value from the block that came before it: the entry, or the last turn.
    first_phi = len(code.lines)
    current = [code.value(f"phi {x.type} [{x.name}, %{before}]", x.dtype, x.lanes) for x in initial]
    counter, carried[:] = current[0], current[1:]
    with when(counter < stop, then_go_to=head):
        yield counter
        for line, following in enumerate([counter + step, *carried], first_phi):
            code.lines[line] += f", [{following.name}, %{code.block}]"
    carried[:] = current[1:]


def vectors_then_rest(count: Value) -> Iterator[tuple[Value, int]]:
    """Write loops over exactly ``count`` elements, and yield an index and the lanes to take."""
    whole = count & -LANES
    for index in span(whole, LANES):
        yield index, LANES
    for index in span(count, start=whole):
        yield index, 1


@contextmanager
def when(condition: Value, then_go_to: str | None = None) -> Iterator[None]:
    """Write instructions that run only if a single boolean is true."""
    code = condition.code
    inside, beyond = code.new_name(), code.new_name()
    code.lines.append(f"br {condition}, label %{inside}, label %{beyond}")
    code.begin_block(inside)
    yield
    code.lines.append(f"br label %{then_go_to or beyond}")
    code.begin_block(beyond)


def call(address: Value, arguments: Value) -> None:
    """Run another kernel, given the addresses of its machine code and of its arguments."""
    function, slots = (address.code.assign(f"inttoptr {x} to ptr") for x in (address, arguments))
    address.code.assign(f"call i64 {function}(ptr {slots})")
