"""The `gapkopt` command."""

import argparse
import io
import logging
import os
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import gapkopt
from gapkopt.cli.arguments import (
    BAD_INPUT,
    INFEASIBLE,
    INTERRUPTED,
    SOLVED,
    UNKNOWN,
    build_parser,
    read_instances,
)
from gapkopt.cli.goals import copied, with_goals
from gapkopt.io import paths
from gapkopt.io.options import Account
from gapkopt.io.own_table import original, tally
from gapkopt.io.solutions import format_json
from gapkopt.model import display
from gapkopt.model.display import parts_line, printable
from gapkopt.model.errors import import_extra
from gapkopt.model.numbers import show


def _check_output(args: argparse.Namespace, account: Account) -> None:
    """Find out before solving whether the solution can be saved."""
    if not args.output:
        raise gapkopt.InvalidInputError("--own-table needs --output, the file to write")
    with paths.naming(args.output) as file:
        if (kind := paths.format_to_write(file, paths.SOLUTION_EXTENSIONS)) == "xlsx":
            import_extra("openpyxl", "xlsx")
        if args.own_table and (kind == "json" or not account.jobs):
            raise gapkopt.InvalidInputError("--own-table goes from and to .csv or .xlsx files only")
        inputs = map(Path, filter(None, (args.instance, args.weights, args.capacities)))
        if file.exists() and any(x.exists() and file.samefile(x) for x in inputs):
            raise gapkopt.InvalidInputError("the solution would overwrite the instance")


def _solve(args: argparse.Namespace) -> int:
    instances, account = read_instances(args, several=not (args.output or args.initial))
    if args.output or args.own_table:
        _check_output(args, account)
    names = ("method", "time_limit", "gap_limit", "effort", "seed", "threads")
    options = {name: getattr(args, name) for name in names}
    options["display"] = sys.stderr.isatty() and not args.quiet
    worst = SOLVED
    for instance, initial in (with_goals(args, instance) for instance in instances):
        # A terminal shows at once what was understood. Elsewhere a bad option leaves no output.
        heading = [] if args.json else _understood(args, account, instance)
        while heading and sys.stdout.isatty():
            print(heading.pop(0), flush=True)
        try:
            result = gapkopt.solve(instance, initial=initial, **options)
        except gapkopt.SolveInterrupted as interrupt:
            _deliver(args, account, [*heading, instance], interrupt.result)
            return INTERRUPTED
        _deliver(args, account, [*heading, instance], result)
        codes = {"infeasible": INFEASIBLE, "unknown": UNKNOWN}
        worst = max(worst, codes.get(result.status, SOLVED))
    return worst


def _understood(
    args: argparse.Namespace, account: Account, instance: gapkopt.Instance
) -> list[str]:
    """Return the lines that say how a table was read, and in which order goals are settled."""
    lines = account.lines(instance)
    if args.goals:
        goals = sorted(instance.goals, key=lambda goal: -goal.priority)
        names = [[x.name or "a goal" for x in goals if x.priority * sign > 0] for sign in (1, -1)]
        lines.append("in order: " + ", ".join([*names[0], "the total", *names[1]]))
    return list(map(printable, lines))


def _deliver(
    args: argparse.Namespace, account: Account, heading: list[object], result: gapkopt.Result
) -> None:
    """Save and print a result; if it cannot be saved it is printed in full."""
    saved = False
    try:
        if args.output and (result.assignment or args.output.lower().endswith(".json")):
            gapkopt.write_solution(result, args.output, **_own_table(args, account))
            saved = True
    finally:
        if args.json:
            print("".join(map(str.strip, format_json(result).splitlines())))
        else:
            print(*heading, result, sep="\n")
            if result.assignment and not saved:
                _print_jobs(
                    result.assignment, are_copies=args.copies is not None or bool(account.jobs)
                )


def _own_table(args: argparse.Namespace, account: Account) -> dict[str, Any]:
    if not args.own_table:
        return {}
    title = dict(args.column or ()).get("job", account.job_title)
    columns = {} if title is None else {"job": title}
    return {"table": args.instance, "columns": columns, "encoding": args.encoding}


def _print_jobs(assignment: gapkopt.Assignment, *, are_copies: bool) -> None:
    instance = assignment.instance
    groups: dict[Any, list[str]] = {agent: [] for agent in instance.agents}
    for job, agent in assignment.to_dict().items():
        groups.setdefault(agent, []).append(printable(original(job) if are_copies else job))
    # Where few agents are the aim, most may be empty.
    is_choice = instance.opening_costs is not None or instance.max_agents is not None
    name = original if are_copies else str
    unused = [printable(name(agent)) for agent, jobs in groups.items() if is_choice and not jobs]
    lines = [
        f"{'left out' if agent is None else 'agent ' + printable(agent)}: {tally(jobs, ', ')}"
        for agent, jobs in groups.items()
        if jobs or not is_choice
    ]
    print("checked    every rule holds\n")
    for line in lines + [f"unused: {tally(unused, ', ')}"] * bool(unused):
        print(textwrap.fill(line, 100, subsequent_indent="    ", break_on_hyphens=False))


def _check(args: argparse.Namespace) -> int:
    instance = copied(args, read_instances(args, several=False)[0][0])
    assignment = gapkopt.read_solution(args.solution, instance, encoding=args.encoding)
    verdict = "feasible" if assignment.feasible else "infeasible"
    parts = f" ({line})" if (line := parts_line(assignment)) else ""
    print(f"{verdict}, objective {show(assignment.objective)}{parts}")
    for line in display.lines(assignment)[bool(parts) :]:
        print(line)
    if instance.goals:
        print(display.as_text(display.goal_table(assignment)))
    for violation in assignment.violations:
        print(violation)
    return SOLVED if assignment.feasible else INFEASIBLE


def _demo(_: argparse.Namespace) -> int:
    instance = gapkopt.generate("D", 10, 200)
    print(instance)
    result = gapkopt.solve(instance, time_limit=1, display=sys.stderr.isatty())
    print(result, result.assignment, sep="\n\n")
    return SOLVED


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    args = build_parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if sys.stderr.isatty() and not getattr(args, "quiet", False):
        logging.basicConfig(format="%(message)s")
        logging.getLogger("gapkopt").setLevel(logging.INFO)
    try:
        code = {"solve": _solve, "check": _check, "demo": _demo}[args.command](args)
        sys.stdout.flush()
    except BrokenPipeError:  # The reader has seen enough, as `head` does.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return SOLVED
    except (gapkopt.InvalidInputError, OSError, ImportError, MemoryError) as error:
        print(f"gapkopt: error: {printable(error) or 'out of memory'}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    return code
