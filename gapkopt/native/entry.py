"""Write a kernel's entry point in LLVM's language; `calling.py` says what it must do."""

import itertools
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.containers import BaseTuple

from gapkopt.native.calling import SLOTS
from gapkopt.native.signature import ArrayType, Fields, Kind

INT, LONG, DOUBLE, VOID = ir.IntType(32), ir.IntType(64), ir.DoubleType(), ir.VoidType()
OBJECT = ir.IntType(8).as_pointer()
TABLE = OBJECT.as_pointer()

ARRAY = ir.LiteralStructType([OBJECT, INT, LONG.as_pointer(), OBJECT, OBJECT, OBJECT, INT])
DATA, NDIM, SHAPE, _STRIDES, _BASE, DTYPE, FLAGS = range(7)
"""What follows the header of an array. NumPy's ABI fixes it."""

BEHAVED = 0x1 | 0x100 | 0x400
"""NumPy's flags for C-contiguous, aligned and writeable."""

EQUALS = 2
"""Python's `Py_EQ`."""

SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.none}


def numba_type(kind: Kind) -> Any:
    """Return Numba's type for a kind."""
    if isinstance(kind, ArrayType):
        return types.Array(numba.from_dtype(np.dtype(kind.dtype)), kind.ndim, "C")
    if isinstance(kind, Fields):
        return BaseTuple.from_types([numba_type(part) for part in kind.kinds], kind.holder)
    return SCALARS[kind]


class _Function:
    """A function in the making, whose first argument is the table."""

    def __init__(self, module: Any, name: str, result: Any, *arguments: Any) -> None:
        self.function = ir.Function(module, ir.FunctionType(result, [TABLE, *arguments]), name)
        self.builder = ir.IRBuilder(self.function.append_basic_block())
        self.refusal = self.function.append_basic_block()

    def slot(self, place: str | int) -> Any:
        """Return an item of the table."""
        index = SLOTS.index(place) if isinstance(place, str) else place
        return self.builder.load(self.builder.gep(self.function.args[0], [LONG(index)]))

    def call(self, name: str, result: Any, *arguments: Any) -> Any:
        """Call one of Python's functions."""
        is_variadic = name == "Py_BuildValue"
        fixed = [argument.type for argument in (arguments[:1] if is_variadic else arguments)]
        pointer = ir.FunctionType(result, fixed, is_variadic).as_pointer()
        return self.builder.call(self.builder.bitcast(self.slot(name), pointer), arguments)

    def require(self, value: Any, expected: Any) -> None:
        """Go on if two values are equal, and else to the refusal."""
        rest = self.function.append_basic_block()
        self.builder.cbranch(self.builder.icmp_unsigned("==", value, expected), rest, self.refusal)
        self.builder.position_at_end(rest)

    def body(self, thing: Any) -> Any:
        """Return the address that follows an object's header."""
        return self.builder.gep(thing, [self.builder.ptrtoint(self.slot("header size"), LONG)])

    def require_instance(self, thing: Any, holder: Any) -> None:
        """Go on if an object is of a class. Its own is the last word of its header."""
        place = self.builder.gep(self.builder.bitcast(self.body(thing), TABLE), [LONG(-1)])
        self.require(self.call("PyType_IsSubtype", INT, self.builder.load(place), holder), INT(1))

    def field(self, array: Any, index: int) -> Any:
        """Return a field of an array."""
        fields = self.builder.bitcast(self.body(array), ARRAY.as_pointer())
        return self.builder.load(self.builder.gep(fields, [INT(0), INT(index)]))


def _array_check(module: Any) -> Any:
    """Write the function that says whether an object is an array of a dtype and dimension."""
    check = _Function(module, "is_array", INT, OBJECT, OBJECT, INT)
    _, array, dtype, ndim = check.function.args
    check.function.attributes.add("noinline")
    check.require_instance(array, check.slot("ndarray"))
    check.require(check.field(array, NDIM), ndim)
    check.require(check.builder.and_(check.field(array, FLAGS), INT(BEHAVED)), INT(BEHAVED))
    given = check.field(array, DTYPE)
    check.builder.ret(check.call("PyObject_RichCompareBool", INT, given, dtype, INT(EQUALS)))
    ir.IRBuilder(check.refusal).ret(INT(0))
    return check.function


class _Entry(_Function):
    """Checks and unpacks the arguments, runs the kernel without the GIL, and packs its result."""

    def __init__(self, context: Any, module: Any, name: str) -> None:
        super().__init__(module, name, OBJECT, OBJECT)
        self.context, self.is_array = context, _array_check(module)
        self.places = itertools.count(len(SLOTS))

    def write(self, signature: Fields, description: Any) -> None:
        """Write the whole function."""
        builder, context = self.builder, self.context
        arguments = cgutils.unpack_tuple(builder, self.read(signature, self.function.args[1]))
        kernel = context.declare_function(builder.module, description)
        thread = self.call("PyEval_SaveThread", OBJECT)
        status, result = context.call_conv.call_function(
            builder, kernel, description.restype, description.argtypes, arguments
        )
        self.call("PyEval_RestoreThread", VOID, thread)
        with builder.if_then(status.is_error, likely=False):
            pickled, size, *_ = cgutils.unpack_tuple(builder, builder.load(status.excinfoptr))
            size = builder.sext(size, LONG)
            builder.ret(self.call("PyBytes_FromStringAndSize", OBJECT, pickled, size))
        self.give(*self.packed(description.restype, result))
        builder.position_at_end(self.refusal)
        self.call("PyErr_Clear", VOID)
        self.give("O", [self.slot("NotImplemented")])

    def read(self, kind: Kind, thing: Any) -> Any:
        """Return Numba's value for an object, which must be of a kind."""
        place = next(self.places)
        if isinstance(kind, ArrayType):
            return self.read_array(kind, thing, self.slot(place))
        if not isinstance(kind, Fields):
            return self.read_scalar(kind, thing)
        self.require_instance(thing, self.slot(place))
        self.require(self.call("PyTuple_Size", LONG, thing), LONG(len(kind.kinds)))
        values = [
            self.read(part, self.call("PyTuple_GetItem", OBJECT, thing, LONG(k)))
            for k, part in enumerate(kind.kinds)
        ]
        return self.context.make_tuple(self.builder, numba_type(kind), values)

    def read_array(self, kind: ArrayType, thing: Any, dtype: Any) -> Any:
        """Return Numba's value for an array. It owns nothing: the caller keeps it alive."""
        builder, context, array_type = self.builder, self.context, numba_type(kind)
        table = self.function.args[0]
        self.require(builder.call(self.is_array, [table, thing, dtype, INT(kind.ndim)]), INT(1))
        sizes = self.field(thing, SHAPE)
        shape = [builder.load(builder.gep(sizes, [LONG(axis)])) for axis in range(kind.ndim)]
        strides = [LONG(np.dtype(kind.dtype).itemsize)]
        for size in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], size))
        array = context.make_array(array_type)(context, builder)
        data = builder.bitcast(self.field(thing, DATA), array.data.type)
        context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
        )
        return array._getvalue()

    def read_scalar(self, kind: type, thing: Any) -> Any:
        """Return a number, a truth value or Numba's None."""
        if kind is type(None):
            self.require(thing, self.slot("None"))
            return self.context.get_dummy_value()
        if kind is bool:
            value = self.builder.trunc(self.call("PyObject_IsTrue", INT, thing), ir.IntType(1))
        elif kind is int:
            value = self.call("PyLong_AsLongLong", LONG, thing)
        else:
            value = self.call("PyFloat_AsDouble", DOUBLE, thing)
        self.require(self.call("PyErr_Occurred", OBJECT), OBJECT(None))
        return value

    def packed(self, kind: Any, value: Any) -> tuple[str, list[Any]]:
        """Return the format and the arguments from which `Py_BuildValue` makes a result."""
        builder, cast = self.builder, self.context.cast
        if kind == types.none:
            return "O", [self.slot("None")]
        if isinstance(kind, types.Boolean):
            return "N", [self.call("PyBool_FromLong", OBJECT, builder.zext(value, LONG))]
        if isinstance(kind, types.Integer):
            return "K" if kind == types.uint64 else "L", [cast(builder, value, kind, types.int64)]
        if isinstance(kind, types.Float):
            return "d", [cast(builder, value, kind, types.float64)]
        if not isinstance(kind, BaseTuple):
            raise TypeError(f"a kernel returns numbers and tuples of them, not {kind}")
        parts = list(map(self.packed, kind, cgutils.unpack_tuple(builder, value)))
        return f"({''.join(code for code, _ in parts)})", [x for _, some in parts for x in some]

    def give(self, code: str, values: list[Any]) -> None:
        """Return an object to Python."""
        text = self.context.insert_const_string(self.builder.module, code)
        self.builder.ret(self.call("Py_BuildValue", OBJECT, text, *values))


def entry_point(name: str, signature: Fields, compiled: Any) -> str:
    """Return a module with the entry point of a kernel that Numba has translated."""
    module = compiled.target_context.create_module(name)
    _Entry(compiled.target_context, module, name).write(signature, compiled.fndesc)
    return str(module)
