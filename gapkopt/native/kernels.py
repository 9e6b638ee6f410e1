"""All of the package's kernels at once."""

from collections.abc import Iterator
from functools import cache
from importlib import import_module

from gapkopt.native.jit import Kernel
from gapkopt.native.library import installed, symbol
from gapkopt.native.targets import is_checkout

WITHOUT_KERNELS = {"__main__", "cli", "highs", "io", "native", "plot"}


def modules(package: str = "gapkopt") -> Iterator[str]:
    """Yield the name of each module that may hold a kernel."""
    import pkgutil

    for module in pkgutil.iter_modules(import_module(package).__path__, f"{package}."):
        if module.name.removeprefix("gapkopt.") not in WITHOUT_KERNELS:
            yield from modules(module.name) if module.ispkg else [module.name]


def all_kernels() -> list[Kernel]:
    """Import every module that a solve may need, and return the kernels."""
    things = [thing for name in modules() for thing in vars(import_module(name)).values()]
    return list(dict.fromkeys(thing for thing in things if isinstance(thing, Kernel)))


def load_all() -> None:
    """Load every entry point. Processes that must build them first share the work."""
    entries = [(each, *entry) for each in all_kernels() for entry in enumerate(each.signatures)]
    entries = [entry for entry in entries if entry[1] not in entry[0].entries]
    if not installed():
        from gapkopt.native.cache import Unit, loadable, objects

        for kernel, _, signature in entries:
            objects(Unit(kernel, signature, symbol(kernel, signature)), [loadable()], wait=False)
    for kernel, index, _ in entries:
        kernel.load(index)


@cache
def compile_once() -> None:
    """In an install without a library, load or compile everything before any clock starts."""
    if not installed() and not is_checkout():
        load_all()
