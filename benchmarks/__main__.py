"""Run the benchmarks, print their tables, and write them into the docs."""

import argparse
from pathlib import Path

from benchmarks import embedding, quality, scale
from benchmarks.report import publish
from benchmarks.runner import Runner

SUITES = {
    "hard": quality.hard,
    "instances": quality.instances,
    "default": quality.default,
    "proofs": quality.proofs,
    "small": quality.small,
    "agreement": quality.agreement,
    "paper": quality.paper,
    "families": quality.families,
    "open": quality.still_open,
    "scale": scale.suite,
    "embedding": embedding.suite,
}


def main() -> None:
    """Run the command."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help=f"{', '.join(SUITES)}; the default is all")
    add("--only", default="*", metavar="PATTERN", help="the cases to run, such as 'd*100'")
    add("--seeds", type=int, default=3, help="the number of seeds that gapkopt runs with")
    add("--records", type=Path, default=Path(".benchmarks"), help="the folder to resume from")
    add("--docs", action="store_true", help="write the tables and the plot into the docs")
    args = parser.parse_args()
    if unknown := set(args.suites) - set(SUITES):
        parser.error(f"there is no suite {min(unknown)!r}")
    if args.docs and (args.only, args.seeds) != ("*", 3):
        parser.error("the docs hold full runs only: drop --only and --seeds")
    runner = Runner(args.records, args.only, range(args.seeds))
    for name in args.suites or SUITES:
        table = SUITES[name](runner)
        print(f"\n## {name}\n\n{table}", flush=True)
        if args.docs:
            publish(name, table)
            if name == "hard":
                quality.draw_hard(runner)


if __name__ == "__main__":
    main()
