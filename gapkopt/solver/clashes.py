"""Once an instance is proven infeasible, find a small set of its rules that cannot all hold.

This is a deletion filter (Chinneck and Dravnieks) that tries to drop halves first, then quarters,
and so on. Rules are dropped only when the rest is proven infeasible, so the set is a true reason
whenever the search ends. It is minimal if every test was decided and the budget sufficed.
"""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from gapkopt.diagnosis import shortages
from gapkopt.diagnosis.rule_checks import KINDS, Clash, Rule, evident_clash, limit_title, rule_kinds
from gapkopt.form.translation import translate
from gapkopt.methods.incumbent import Incumbent
from gapkopt.model.instance import Instance
from gapkopt.model.labels import some
from gapkopt.model.pairs import Pairs
from gapkopt.model.ranges import starts
from gapkopt.native.jit import new_stop
from gapkopt.solver.engine import run_engine
from gapkopt.solver.monitor import Monitor
from gapkopt.solver.pool import WorkerPool

TEST_EFFORT = 0.02
"""The effort of one test, as a share of the call's."""

TEST_WORK, TEST_WORK_A_PAIR, UNDECIDED_WORK = 10_000_000, 500, 250_000_000
"""What a test is charged, and what more if it uses up its effort."""

BASE_WORK, WORK_A_PAIR = 3_000_000_000, 20_000
"""The budget before `effort`: 300 tests of a small instance, 40 of a large one."""

MOST_NAMED = 8


def explain(incumbent: Incumbent, monitor: Monitor) -> None:
    """If nothing fits and there are rules, make the incumbent's reason name those to blame."""
    translation, instance = incumbent.translation, incumbent.translation.instance
    if incumbent.best or not incumbent.closed or not rule_kinds(instance):
        return
    reason = incumbent.reason or shortages.exhaustion(translation, None)
    clash = evident_clash(translation) or Clash(_all_rules(instance), reason)
    incumbent.reason = _sentence(instance, clash)
    tests = _Tests(instance, monitor)
    if plain := tests.refute([]):
        incumbent.reason = plain
        return
    for smaller in _shrink(clash.rules, tests):
        incumbent.reason = _sentence(instance, smaller)


def _all_rules(instance: Instance) -> list[Rule]:
    return [
        Rule(kind, k)
        for kind in rule_kinds(instance)
        for k in range(1 if kind == "max_agents" else len(getattr(instance, kind)))
    ]


def _shrink(rules: list[Rule], tests: "_Tests") -> Iterator[Clash]:
    """Yield ever smaller clashes among rules that cannot all hold."""
    size = len(rules)
    while size > 1:
        size, first = (min(size, len(rules)) + 1) // 2, 0
        while first < len(rules) and tests.may_go_on():
            rest = rules[:first] + rules[first + size :]
            if rest and (reason := tests.refute(rest)):
                rules = rest
                yield Clash(rules, reason)
            else:
                first += size


def _sentence(instance: Instance, clash: Clash) -> str:
    names = [_name(instance, rule) for rule in clash.rules[:MOST_NAMED]]
    if len(clash.rules) > MOST_NAMED:
        names.append(f"and {len(clash.rules) - MOST_NAMED} more")
    opening = "This rule cannot hold" if len(names) == 1 else "These rules cannot all hold"
    return f"{opening}: {'; '.join(names)}. {clash.reason}"


def _name(instance: Instance, rule: Rule) -> str:
    kind, k = rule
    if kind == "max_agents":
        return f"max_agents={instance.max_agents}"
    if kind == "limits":
        return limit_title(instance._terms[k].title(k))
    return f"jobs {some(getattr(instance, kind)[k])} {kind}"


class _Tests:
    """Bounded solves of an instance with only some of its rules."""

    def __init__(self, instance: Instance, monitor: Monitor) -> None:
        self.instance, self.monitor, pairs = _without_objective(instance), monitor, instance.pairs
        self.price = TEST_WORK + TEST_WORK_A_PAIR * len(pairs)
        self.budget = monitor.options.effort * (BASE_WORK + WORK_A_PAIR * len(pairs))
        monitor.stop = new_stop()  # The end of the proof has set the old one.

    def may_go_on(self) -> bool:
        """Say whether there is work and time for another test, and nobody has asked to stop."""
        self.monitor.tick()
        has_time = self.monitor.seconds_left() > 1e-9 * self.price
        return self.budget > 0 and has_time and not self.monitor.dismissed

    def refute(self, rules: list[Rule]) -> str | None:
        """Return why these rules cannot all hold, or None if that was not proven."""
        instance = _with_only(self.instance, rules)
        # Most clashes need only the jobs that the rules name; the others would blur the proof.
        core = _ruled_jobs_only(instance)
        return (core and self._solve(core)) or self._solve(instance)

    def _solve(self, instance: Instance) -> str | None:
        if not self.may_go_on():
            return None
        incumbent = Incumbent(translate(instance, fitting_only=True))
        if reason := shortages.at_a_glance(incumbent.translation):
            incumbent.refute(reason)
        else:
            with WorkerPool(_TestMonitor(self.monitor)) as pool:
                run_engine(incumbent, pool)
        self.budget -= self.price + UNDECIDED_WORK * (not incumbent.best and not incumbent.closed)
        if incumbent.best or not incumbent.closed:
            return None
        return incumbent.reason or shortages.exhaustion(incumbent.translation, None)


class _TestMonitor(Monitor):
    """Ends a test at its first solution, after counted work, or when the call must end."""

    def __init__(self, outer: Monitor) -> None:
        quiet: dict[str, Any] = {"initial": None, "callback": None, "display": False}
        effort = TEST_EFFORT * outer.options.effort
        options = attrs.evolve(
            outer.options, method="auto", time_limit=None, gap_limit=0.0, effort=effort, **quiet
        )
        super().__init__(options, 0)
        self.outer = outer

    def patience(self) -> float:
        return self.outer.patience()

    def is_over(self, incumbent: Incumbent) -> bool:
        if incumbent.best:
            self.halt("The rules can all hold.")
        return super().is_over(incumbent)

    def tick(self) -> None:
        self.outer.tick()
        if self.outer.stop[0]:
            self.halt("The call has ended.")


def _without_objective(instance: Instance) -> Instance:
    """Return the instance with all values and costs at 0, and limits that keep their titles."""
    zeroed = {
        name: np.where(np.isinf(given), given, 0.0)
        for name in ("unassigned", "opening_costs", "overload_costs")
        if (given := getattr(instance, name)) is not None
    }
    pairs = instance.pairs._with(values=np.zeros(len(instance.pairs), np.int64))
    titles = [terms.title(k) for k, terms in enumerate(instance._terms)]
    limits = [limit._with(name=t) for limit, t in zip(instance.limits, titles, strict=True)]
    return instance._with(pairs=pairs, peak_cost=None, limits=limits, **zeroed)


def _with_only(instance: Instance, rules: list[Rule]) -> Instance:
    kept = {kind: [rule.position for rule in rules if rule.kind == kind] for kind in KINDS}
    return instance._with(
        together=instance.together and instance.together.take(kept["together"]),
        apart=instance.apart and instance.apart.take(kept["apart"]),
        limits=[instance.limits[k] for k in kept["limits"]],
        max_agents=instance.max_agents if kept["max_agents"] else None,
    )


def _ruled_jobs_only(instance: Instance) -> Instance | None:
    """Leave out the jobs that no rule names, unless an agent's lower limits could miss them."""
    pairs, is_ruled = instance.pairs, np.zeros(len(instance.jobs), bool)
    for groups in filter(None, (instance.together, instance.apart)):
        is_ruled[groups.member] = True
    for terms in instance._terms:
        is_ruled[slice(None) if terms.jobs is None else terms.jobs] = True
    has_lower = instance.min_loads is not None or instance.min_jobs is not None
    if has_lower or is_ruled.all() or not is_ruled.any():
        return None
    kept, start = is_ruled[pairs.job], starts(np.diff(pairs.start) * is_ruled)
    columns = pairs.agent[kept], pairs.job[kept], pairs.values[kept], pairs.weights[:, kept]
    never = np.inf if instance.sense == "min" else -np.inf
    left = np.where(is_ruled, never if instance.unassigned is None else instance.unassigned, 0)
    return instance._with(pairs=Pairs(start, *columns), unassigned=left, _shortlist=None)
