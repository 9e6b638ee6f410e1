"""The flags of the command, and the reading of the instance that they describe."""

import argparse
import sys
import warnings
from pathlib import Path
from typing import Any, NoReturn

import gapkopt
from gapkopt.io import opening
from gapkopt.io.numerals import Cells, Style, is_number, parse
from gapkopt.io.options import SEVERAL, Account, checked
from gapkopt.model.display import printable
from gapkopt.model.numbers import as_count

SOLVED, INFEASIBLE, BAD_INPUT, UNKNOWN, INTERRUPTED = 0, 1, 2, 3, 130
EXIT_CODES = (
    "exit codes: 0 a feasible answer; 1 infeasible; 2 bad input; "
    "3 no answer within the limits; 130 interrupted"
)
COSTS = {
    "opening_costs": "the cost of each agent that has a job",
    "overload_costs": "the cost of each unit of load above a capacity",
    "peak_cost": "the cost of each unit of the largest load",
}
GOALS = {
    "worst_first": "first make the worst-off job as well off as can be",
    "even_loads": "first make the agents' loads as even as can be",
    "fewest_moves": "first move as few jobs as can be from --initial",
    "then_fewest_moves": "of the best plans, take the nearest to --initial",
}
"""Those that come "first" are settled before the total, in the order of their flags."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of the command line."""
    # Abbreviations would turn every new flag into a break.
    shared: dict[str, Any] = {"epilog": EXIT_CODES, "allow_abbrev": False}
    parser = _Parser(prog="gapkopt", description="Solve generalized assignment problems.", **shared)
    parser.add_argument("--version", action="version", version=f"gapkopt {gapkopt.__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    solve = commands.add_parser("solve", help="solve the instances in a file", **shared)
    _add_reading(solve)
    _add_solving(solve)
    check = commands.add_parser("check", help="check a solution of an instance", **shared)
    _add_reading(check)
    check.add_argument("solution", help="a .csv, .json or .xlsx file")
    commands.add_parser("demo", help="solve a generated instance", **shared)
    return parser


def flag(name: str) -> str:
    """Return the flag for an argument."""
    return "--" + name.replace("_", "-")


def _add_reading(parser: argparse.ArgumentParser) -> None:
    add, sense = parser.add_argument, parser.add_mutually_exclusive_group()
    add("instance", help="a .json, .csv or .xlsx file, or OR-Library text")
    for name, what in (("min", "costs"), ("max", "profits")):
        text = f"the values are {what}"
        sense.add_argument(f"--{name}", dest="sense", action="store_const", const=name, help=text)
    add("--index", type=int, help="which instance of a file of several, from 0")
    for name, also in (("weights", ""), ("capacities", "; or the list of agents")):
        add(f"--{name}", metavar="NUMBER|FILE", help=f"the {name}, if the instance has none{also}")
    for name, text in COSTS.items():
        add(flag(name), metavar="NUMBER", help=text)
    add("--max-agents", type=int, metavar="N", help="at most so many agents have jobs")
    add("--copies", type=int, metavar="N", help="give each job to so many different agents")
    add("--column", nargs=2, action="append", metavar=("STANDARD", "OWN"), help="name a column")
    words = "what a word in the table is worth; 'forbid' forbids the pair"
    add("--word", nargs=2, action="append", metavar=("WORD", "VALUE"), help=words)
    add("--unlisted", metavar="VALUE", help="the value of a pair that the table does not list")
    add("--encoding", help="the encoding of a text file")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")


def _add_solving(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    methods = "kopt is the four stages alone; exact goes on until it has a proof"
    add("--method", choices=("auto", "kopt", "exact"), default="auto", help=methods)
    add("--time-limit", type=float, metavar="SECONDS", help="without it, results repeat")
    add("--gap-limit", type=float, default=0.0, metavar="SHARE", help="0.01 is one per cent")
    add("--effort", type=float, default=1.0, help="scales the work when there is no time limit")
    add("--seed", type=int, default=0, help="seeds the search")
    add("--threads", type=int, help="the default is the usable cores, at most 8")
    add("--initial", metavar="FILE", help="a solution to start from")
    add("-o", "--output", metavar="FILE", help="save the solution as .csv, .json or .xlsx")
    add("--own-table", action="store_true", help="save it as your table, with the agents added")
    for name, text in GOALS.items():
        add(flag(name), dest="goals", action="append_const", const=name, help=text)
    add("--json", action="store_true", help="print the result as one line of JSON")
    add("--quiet", action="store_true", help="show no progress")


def read_instances(
    args: argparse.Namespace, *, several: bool
) -> tuple[list[gapkopt.Instance], Account]:
    """Return the instances that the flags ask for, and how a table was read; print any doubts."""
    costs = {name: _number(args, name) for name in COSTS} | {"max_agents": args.max_agents}
    if args.copies is not None:
        as_count("--copies", args.copies, 1)
    columns: dict[str, Any] = {}
    for name, title in args.column or ():
        columns[name] = [*columns.get(name, ()), title] if name in SEVERAL else title
    words = {
        word: None if value.casefold() in ("forbid", "none") else _number(args, "word", value)
        for word, value in args.word or ()
    }
    options = checked(args.sense, columns, words, _number(args, "unlisted"), costs)
    weights, capacities = (_number_or_file(args, name) for name in ("weights", "capacities"))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", UserWarning)
        found, account = opening.reading(
            args.instance, options, weights, capacities, args.encoding, args.decimal
        )
    for warning in caught:
        print(f"gapkopt: warning: {printable(warning.message)}", file=sys.stderr)
    if not several or args.index is not None:
        found = [opening.one_of(args.instance, found, args.index)]
    return found, account


def _number_or_file(args: argparse.Namespace, name: str) -> str | float | None:
    """Return an option as a number, unless it is none or a file has that name."""
    given: str | None = getattr(args, name)
    if given is None or not is_number(given) or Path(given).is_file():
        return given
    return _number(args, name)


def _number(args: argparse.Namespace, name: str, given: str | None = None) -> float | None:
    given = getattr(args, name) if given is None else given
    if given is None:
        return None
    style = Style(args.decimal if args.decimal in (".", ",") else None)
    return float(parse([Cells([given], lambda _: flag(name), style)])[0].floats[0])
