"""Run the benchmarks and print their tables. Each case is told of as it ends, on stderr."""

import argparse
import ast
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import gapkopt
from benchmarks import kept, pages
from benchmarks.awkward import FEATURES
from benchmarks.peers import PEERS
from benchmarks.report import Tables
from benchmarks.runner import CACHE, Runner
from benchmarks.suites import claims, embedding, generated, lopsided, plans, public, start, tables

SETS = {
    "classic": public.CLASSIC,
    "related": public.RELATED,
    "many": public.MANY,
    "shapes": generated.SHAPES,
    "scale": generated.SCALE,
}
SINGLE = [*public.GOALS, public.OPEN, *generated.OTHERS]
GROUPS = {name: [suite.name for suite in suites] for name, suites in SETS.items()}
SUITES: dict[str, Callable[[Runner], Tables]] = {
    **{suite.name: suite for suites in (*SETS.values(), SINGLE) for suite in suites},
    **claims.SUITES,
    "tables": tables.suite,
    "lopsided": lopsided.suite,
    "plans": plans.SUITE,
    "embedding": embedding.SUITE,
    "start": start.suite,
}

PUBLISHED = 2_000_000
"""The seeds of the published figures start here or later. Never tune on them."""


def _option(text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    with suppress(ValueError, SyntaxError):
        return name, ast.literal_eval(value)
    return name, value


def _checkout(text: str) -> Path:
    if not Path(text, "gapkopt", "__init__.py").exists():
        raise argparse.ArgumentTypeError(f"{text} holds no package gapkopt")
    return Path(text).resolve()


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add, known = parser.add_argument, [*SUITES, *GROUPS]
    add("suites", nargs="*", metavar="SUITE", help=f"{', '.join(known)}; the default is all")
    add("--only", default="*", metavar="PATTERN", help="the cases to run, such as 'd*100'")
    add("--first", type=int, help="the first seed to draw from, or the first instance of a set")
    add("--count", type=int, help="the number of seeds or instances")
    add("--most-jobs", type=int, help="skip the cases with more jobs")
    add("--seconds", type=float, help="gapkopt's time limit")
    add("--seeds", type=int, default=1, help="the number of seeds that gapkopt runs with")
    add("--option", type=_option, action="append", default=[], help="of solve, such as threads=1")
    add(
        "--without",
        nargs="+",
        default=(),
        choices=sorted(FEATURES),
        metavar="FEATURE",
        help="leave these out of the small cases",
    )
    add("--against", type=_checkout, metavar="FOLDER", help="also run this checkout of gapkopt")
    add("--peers", nargs="*", choices=[*PEERS, "kopt"], help="run only these; cached ones show")
    add("--peers-only", action="store_true", help="only fill the cache")
    add("--fresh", action="store_true", help="measure the peers again")
    add("--cache", type=Path, default=CACHE, help="the folder of the peers' records")
    add("--docs", action="store_true", help="keep the results, and write them into the docs")
    args = parser.parse_args()
    if unknown := set(args.suites) - set(known):
        parser.error(f"there is no suite {min(unknown)!r}")
    if args.seeds < 1 or (args.count is not None and args.count < 1):
        parser.error("--seeds and --count must be 1 or more")
    if args.first is None:
        args.first = PUBLISHED if args.docs else 0
    in_part = args.only != "*", args.most_jobs, args.option, args.against, args.peers_only
    if args.docs and (any(in_part) or args.without or args.first < PUBLISHED):
        parser.error(f"the docs hold whole suites as they are, on seeds from {PUBLISHED} on")
    return args


def _release(args: argparse.Namespace) -> str:
    """Return what kept results are marked with."""
    seeds = [f"{args.seeds} seeds"] * (args.seeds > 1)
    first = [f"drawn from {args.first}"] * (args.first != PUBLISHED)
    return ", ".join([gapkopt.__version__, *seeds, *first])


def main() -> None:
    """Run the command."""
    args = _arguments()
    same = "cache", "first", "count", "most_jobs", "seconds", "against", "peers", "peers_only"
    runner = Runner(
        **{name: getattr(args, name) for name in same},
        pattern=args.only,
        without=args.without,
        seeds=range(args.seeds),
        options=dict(args.option),
        fresh=args.fresh,
        publishing=args.docs,
    )
    for suite in (name for given in args.suites or SUITES for name in GROUPS.get(given, [given])):
        with closing(runner):
            found = SUITES[suite](runner)
        for name, text in found.items():
            print(f"\n## {name}\n\n{text}", flush=True)
        if args.docs:
            kept.save(kept.renewed(kept.load(), found, _release(args)))
            pages.write()


if __name__ == "__main__":
    main()
