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

SMOOTHED_SHARE = (0.2, 0.8)
"""The least and the most share of the runs that smooth the extremes."""

FADING = 0.8
"""The factor on all earlier gains at each run."""


class Tuning:
    """The mean heat and toll, and what runs have lately gained with and without smoothing."""

    def __init__(self) -> None:
        self.heat, self.toll, self.gain = HEAT, TOLL, {False: 0.0, True: 0.0}

    def draw(self, random: Generator) -> tuple[float, float, bool]:
        """Return the heat and the toll of a run, and whether it is to smooth the extremes."""
        heat = self.heat * math.exp(HEAT_SPREAD * random.standard_normal())
        toll = self.toll * math.exp(TOLL_SPREAD * random.standard_normal())
        part = (self.gain[True] + 0.01) / (sum(self.gain.values()) + 0.02)
        least, most = SMOOTHED_SHARE
        return heat, toll, random.random() < least + part * (most - least)

    def learn(self, plan: RunSettings, gain: float, loss: float, gap: float) -> None:
        """Take in what a run gained for its base, and how far above the old base it ended."""
        self.gain = {way: FADING * amount for way, amount in self.gain.items()}
        if gain > 0:
            self.gain[plan.is_smoothed] += gain / max(gap, gain)
            self.heat *= (plan.heat / self.heat) ** ADAPTATION
            self.toll = min(self.toll * (plan.toll / self.toll) ** ADAPTATION, HIGHEST_TOLL)
        elif loss <= 1e-9 * gap:  # It came back to where it began.
            self.heat = min(self.heat * RETUNING, HEAT_RANGE[1])
        elif gap < loss < math.inf:
            self.heat = max(self.heat / RETUNING, HEAT_RANGE[0])
