"""Once an instance is proven infeasible, find a small set of its rules that cannot all hold.

This is a deletion filter (Chinneck and Dravnieks) that tries to drop halves first, then quarters,
and so on: first whole rules, and then single sums of the limits that have groups. Rules are dropped
only when the rest is proven infeasible, so the set is a true reason whenever the search ends. It is
minimal if every test was decided and the budget sufficed.
"""

from collections import defaultdict
from collections.abc import Iterator

import attrs
import numpy as np

from gapkopt.diagnosis.rule_checks import (
    Clash,
    Rule,
    all_rules,
    evident_clash,
    rule_kinds,
    sentence,
    unreachable,
)
from gapkopt.model.instance import Instance
from gapkopt.rules.draft import Aim, Draft
from gapkopt.rules.limits import limit_families
from gapkopt.solver.attempt import Attempt
from gapkopt.solver.monitor import Monitor
from gapkopt.solver.standing import Standing

TEST_EFFORT = 0.02
"""The effort of one test, as a share of the call's."""

TEST_WORK, TEST_WORK_A_PAIR, UNDECIDED_WORK = 10_000_000, 500, 250_000_000
"""What a test is charged, and what more if it uses up its effort."""

BASE_WORK, WORK_A_PAIR = 3_000_000_000, 20_000
"""The budget before `effort`: 300 tests of a small instance, 40 of a large one."""


def explain(standing: Standing, refutation: Attempt, monitor: Monitor) -> None:
    """If there are rules, make the standing's reason name those to blame."""
    instance = standing.instance
    if not rule_kinds(instance):
        return
    clash = evident_clash(refutation.translation) or unreachable(instance)
    clash = clash or Clash(all_rules(instance), refutation.reason())
    standing.reason, tests = sentence(instance, clash), _Tests(instance, monitor)
    if plain := tests.refute([]):
        standing.reason = plain
        return
    for clash in _shrink(clash.rules, tests):  # noqa: B020
        standing.reason = sentence(instance, clash)
    if (by_sum := _by_sum(instance, clash.rules)) != clash.rules:
        blamed, size = _blamed(refutation, by_sum), None
        if blamed != by_sum and (reason := tests.refute(blamed)):
            by_sum, size = blamed, 2  # Few of these can be spared, so they are tried one by one.
            standing.reason = sentence(instance, Clash(blamed, reason))
        for smaller in _shrink(by_sum, tests, size):
            standing.reason = sentence(instance, smaller)


def _by_sum(instance: Instance, rules: list[Rule]) -> list[Rule]:
    """Return the rules with each limit that has groups split into its sums."""
    found, draft = [], Draft(instance, Aim())
    for rule in rules:
        terms = instance._terms[rule.position] if rule.kind == "limits" else None
        if (
            terms
            and rule.key is None
            and terms.size > 1
            and not (terms.per_agent and terms.shape[1] == 1)
        ):
            keys = limit_families(draft, rule.position, terms)[0].keys.tolist()
            found += [rule._replace(key=key) for key in keys]
        else:
            found.append(rule)
    return found


def _blamed(refutation: Attempt, rules: list[Rule]) -> list[Rule]:
    """Return the rules without the sums that a proof says it did not need."""
    translation, pairs = refutation.translation, refutation.incumbent.blamed_pairs
    if pairs is None:
        return rules
    problem, terms = translation.form.problem, translation.instance._terms
    pairs = pairs[problem.agent[pairs] < translation.form.agents]
    first_part = np.unique(translation.job_of, return_index=True)[1]
    agent, job = problem.agent[pairs].astype(np.int64), first_part[problem.job[pairs]]
    split = {rule.position for rule in rules if rule.key is not None}
    keys = {k: set(terms[k].sums_of(agent, job).tolist()) for k in split}
    return [rule for rule in rules if rule.key is None or rule.key in keys[rule.position]] or rules


def _shrink(rules: list[Rule], tests: "_Tests", size: int | None = None) -> Iterator[Clash]:
    """Yield ever smaller clashes among rules that cannot all hold, first by halves of `size`."""
    size = size or len(rules)
    while size > 1:
        size, first = (min(size, len(rules)) + 1) // 2, 0
        while first < len(rules) and tests.may_go_on():
            rest = rules[:first] + rules[first + size :]
            if rest and (reason := tests.refute(rest)):
                rules = rest
                yield Clash(rules, reason)
            else:
                first += size


class _Tests:
    """Bounded solves of an instance with only some of its rules, and no objective."""

    def __init__(self, instance: Instance, monitor: Monitor) -> None:
        self.instance, self.monitor, pairs = instance, monitor, len(instance.pairs)
        self.price = TEST_WORK + TEST_WORK_A_PAIR * pairs
        self.work = monitor.options.effort * (BASE_WORK + WORK_A_PAIR * pairs)

    def may_go_on(self) -> bool:
        """Say whether there is work and time for another test, and nobody has asked to stop."""
        has_time = self.monitor.seconds_left() > 1e-9 * self.price
        return not self.monitor.is_over() and self.work > 0 and has_time

    def refute(self, rules: list[Rule]) -> str | None:
        """Return why these rules cannot all hold, or None if that was not proven."""
        instance, aim = _with_only(self.instance, rules)
        # Most clashes need only the jobs that the rules name; the others would blur the proof.
        core = _ruled_jobs_only(instance, aim)
        return (core and self._solve(instance, core)) or self._solve(instance, aim)

    def _solve(self, instance: Instance, aim: Aim) -> str | None:
        if not self.may_go_on():
            return None
        attempt, monitor = Attempt(instance, aim), self.monitor
        budget = monitor.counted_budget(attempt.pairs, TEST_EFFORT)
        attempt.run(None, budget, lambda: monitor.is_over() or attempt.incumbent.best is not None)
        is_decided = attempt.incumbent.best or attempt.incumbent.closed
        self.work -= self.price + UNDECIDED_WORK * (not is_decided)
        return attempt.reason() if attempt.is_infeasible else None


def _with_only(instance: Instance, rules: list[Rule]) -> tuple[Instance, Aim]:
    kept, keys = defaultdict(list), defaultdict(list)
    for rule in rules:
        kept[rule.kind].append(rule.position)
        if rule.key is not None:
            keys[f"limit_{rule.position}"].append(rule.key)
    rest = instance._with(
        together=instance.together and instance.together.take(kept["together"]),
        apart=instance.apart and instance.apart.take(kept["apart"]),
        max_agents=instance.max_agents if kept["max_agents"] else None,
    )
    sums = {name: np.sort(own) for name, own in keys.items()}
    return rest, Aim(factors={}, limits=set(kept["limits"]), sums=sums)


def _ruled_jobs_only(instance: Instance, aim: Aim) -> Aim | None:
    """Excuse the jobs that no rule names, unless an agent's lower limits could miss them."""
    is_ruled = np.zeros(len(instance.jobs), bool)
    for groups in filter(None, (instance.together, instance.apart)):
        is_ruled[groups.member] = True
    for k in aim.limits or ():
        jobs = instance._terms[k].jobs
        is_ruled[slice(None) if jobs is None else jobs] = True
    has_lower = instance.min_loads is not None or instance.min_jobs is not None
    if has_lower or is_ruled.all() or not is_ruled.any():
        return None
    return attrs.evolve(aim, excused=~is_ruled)
