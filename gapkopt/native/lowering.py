"""Numba's translation into LLVM's language, made shorter for the code that kernels consist of.

Every instruction is built in Python, printed, parsed, and mostly optimised away again. Leaving
those out changes the time to compile, and not what the kernels do.
"""

from collections import Counter
from typing import Any

from llvmlite.ir import MDValue
from numba.core import ir, types
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.datamodel import default_manager, models
from numba.core.lowering import Lower
from numba.core.types.containers import BaseTuple, NamedTuple


class _WholeTuple(models.TupleModel):  # type: ignore[misc]
    """A named tuple that is passed as one value, and not as seven for each of its arrays."""

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value


def pass_our_tuples_whole() -> None:
    """Do so for the named tuples of this package; all others stay as they are."""
    usual = default_manager._handlers[NamedTuple]

    def model(manager: Any, kind: Any) -> Any:
        is_ours = kind.instance_class.__module__.startswith("gapkopt.")
        return (_WholeTuple if is_ours else usual)(manager, kind)

    default_manager.register(NamedTuple, model)


class ShortLower(Lower):  # type: ignore[misc]
    """Translates one function that runs without Numba's runtime."""

    def pre_lower(self) -> None:
        """Find the variables that are set once, at the entry.

        Numba would load a whole named tuple from the stack to read one field, and LLVM would take
        each such load apart into hundreds.
        """
        super().pre_lower()
        targets = {
            label: [statement.target.name for statement in block.find_insts(ir.Assign)]
            for label, block in self.blocks.items()
        }
        times = Counter(name for names in targets.values() for name in names)
        self.unchanging = {name for name in targets[self.firstblk] if times[name] == 1}
        self.values: dict[str, Any] = {}
        self.jumps: dict[Any, Any] = {}

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        """Set a variable."""
        if name in self.unchanging:
            self.values[name] = value
        else:
            super().storevar(value, name, argidx=argidx)

    def loadvar(self, name: str) -> Any:
        """Read a variable."""
        return self.values[name] if name in self.values else super().loadvar(name)

    def getvar(self, name: str) -> Any:
        """Return a variable's place on the stack, if it has one."""
        if name in self.unchanging:
            raise NotImplementedError(f"{name} is not on the stack")
        return super().getvar(name)

    def delvar(self, name: str) -> None:
        """Do nothing: there are no references to count."""

    def lower_getitem(self, kind: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        """Read from an array."""
        if (place := self._element(array, index)) is None:
            return super().lower_getitem(kind, expr, array, index, signature)
        dtype = self.typeof(array.name).dtype
        value = self.context.unpack_value(self.builder, dtype, place)
        return self.context.cast(self.builder, value, dtype, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        """Write to an array."""
        is_number = isinstance(self.typeof(value.name), types.Number | types.Boolean)
        if not is_number or (place := self._element(array, index)) is None:
            return super().lower_setitem(array, index, value, signature)
        dtype = self.typeof(array.name).dtype
        return self.context.pack_value(self.builder, dtype, self._cast_var(value, dtype), place)

    def _element(self, array: Any, index: Any) -> Any:
        """Return the address of one number in a contiguous array, or None in any other case."""
        context, builder = self.context, self.builder
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        is_tuple = isinstance(index_kind, BaseTuple)
        axes = list(index_kind) if is_tuple else [index_kind]
        if (
            context.enable_boundscheck
            or type(kind) is not types.Array
            or (kind.layout, kind.aligned, kind.ndim) != ("C", True, len(axes))
            or not isinstance(kind.dtype, types.Number | types.Boolean)
            or {isinstance(axis, types.Integer) for axis in axes} != {True}
        ):
            return None
        model = context.data_model_manager[kind]
        fields, indices = self.loadvar(array.name), self.loadvar(index.name)
        shape, offset = model.get(builder, fields, "shape"), None
        for k, axis in enumerate(axes):
            size = builder.extract_value(shape, k)
            at = builder.extract_value(indices, k) if is_tuple else indices
            at = context.cast(builder, at, axis, types.intp if axis.signed else types.uintp)
            if axis.signed:
                is_negative = builder.icmp_signed("<", at, at.type(0))
                at = builder.select(is_negative, builder.add(at, size), at)
            offset = at if offset is None else builder.add(builder.mul(offset, size), at)
        return builder.gep(model.get(builder, fields, "data"), [offset])

    def post_block(self, block: Any) -> None:
        """Note the jump that ends a block."""
        super().post_block(block)
        self.jumps[block] = self.builder.block.terminator

    def post_lower(self) -> None:
        """Keep LLVM from unrolling loops of unknown length, which gains the kernels nothing."""
        super().post_lower()
        rolled = self.module.add_metadata(["llvm.loop.unroll.runtime.disable"])
        for loop in compute_cfg_from_blocks(self.blocks).loops().values():
            mark = MDValue(self.module, [], name=str(len(self.module.metadata)))
            mark.operands = (mark, rolled)  # LLVM knows a loop's mark by its naming itself.
            for block in map(self.blocks.get, loop.body):
                if loop.header in block.terminator.get_targets():
                    self.jumps[block].set_metadata("llvm.loop", mark)
