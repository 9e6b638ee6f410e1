"""The settings of the runs, which drift towards those that gain."""

import math

from numpy.random import Generator

from gapkopt.methods.annealing.run import RunSettings

HEAT, TOLL, HIGHEST_TOLL = 0.2, 0.6, 1.5
"""The first means, and a limit. A high toll suits narrow limits, a low one knapsacks."""

HEAT_SPREAD, TOLL_SPREAD = 0.7, 1.0
"""The spread of the runs around the means, in the logarithm."""

ADAPTATION = 0.2
"""How far a mean moves towards the setting of a run that gained."""

RETUNING, HEAT_RANGE = 1.25, (0.08, 6.0)
"""The factor on the heat after a run that was too cold or too hot, and how far that can go."""

PARTIAL_SHARE = (0.15, 0.6)
"""The least and the most share of the work for runs on a few agents."""

SMOOTHED_SHARE = (0.2, 0.8)
"""The least and the most share of the runs that smooth the extremes."""

FADING = 0.8
"""The factor on all earlier gains at each full run."""


class Tuning:
    """The mean heat and toll, and what full and partial runs have lately gained."""

    def __init__(self) -> None:
        self.heat, self.toll = {False: HEAT, True: HEAT}, TOLL
        self.gain, self.smoothing_gain = {False: 0.0, True: 0.0}, {False: 0.0, True: 0.0}

    def draw(self, is_partial: bool, random: Generator) -> tuple[float, float]:
        """Return the heat and the toll of a run."""
        heat = self.heat[is_partial] * math.exp(HEAT_SPREAD * random.standard_normal())
        return heat, self.toll * math.exp(TOLL_SPREAD * random.standard_normal())

    def smooths(self, random: Generator) -> bool:
        """Say whether a run is to smooth the extremes, by what each way has lately gained."""
        return random.random() < _share(self.smoothing_gain, SMOOTHED_SHARE)

    def partial_share(self) -> float:
        """Return the share of the work for partial runs, by their part in the recent gains."""
        return _share(self.gain, PARTIAL_SHARE)

    def learn(self, plan: RunSettings, gain: float, loss: float, gap: float) -> None:
        """Take in what a run gained for its base, and how far above the old base it ended."""
        is_partial = plan.group is not None
        if not is_partial:
            for gains in (self.gain, self.smoothing_gain):
                gains.update({kind: FADING * amount for kind, amount in gains.items()})
        if gain > 0:
            self.gain[is_partial] += gain / max(gap, gain)
            self.smoothing_gain[plan.is_smoothed] += gain / max(gap, gain)
            self.heat[is_partial] *= (plan.heat / self.heat[is_partial]) ** ADAPTATION
            self.toll = min(self.toll * (plan.toll / self.toll) ** ADAPTATION, HIGHEST_TOLL)
        elif not is_partial and loss <= 1e-9 * gap:  # It came back to where it began.
            self.heat[False] = min(self.heat[False] * RETUNING, HEAT_RANGE[1])
        elif not is_partial and gap < loss < math.inf:
            self.heat[False] = max(self.heat[False] / RETUNING, HEAT_RANGE[0])


def _share(gains: dict[bool, float], limits: tuple[float, float]) -> float:
    """Return a share within limits for one of two ways, by its part in their gains."""
    part = (gains[True] + 0.01) / (sum(gains.values()) + 0.02)
    return limits[0] + part * (limits[1] - limits[0])
