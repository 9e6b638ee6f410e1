"""Solutions better than the listed value. `python -m benchmarks.solutions` checks them.

A file holds each job's agent, counting from 0.
"""

from pathlib import Path

import numpy as np

from benchmarks.cases import listing, public

FOLDER = Path(__file__).with_name("better")


def stored() -> dict[str, float]:
    """Check each stored solution against its instance, and return its cost."""
    files = sorted(FOLDER.glob("*.txt"))
    return {
        file.stem: public(file.stem).objective(np.array(file.read_text().split(), dtype=int))
        for file in files
    }


def offer(name: str, agent_of: list[int] | None) -> None:
    """Store a solution if it beats both the listed value and what is stored."""
    to_beat = stored().get(name, float(listing()[name]["best_known"]))
    if agent_of is not None and public(name).objective(np.array(agent_of)) < to_beat:
        FOLDER.mkdir(exist_ok=True)
        lines = (" ".join(map(str, agent_of[k : k + 25])) for k in range(0, len(agent_of), 25))
        (FOLDER / f"{name}.txt").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    for name, cost in stored().items():
        print(f"{name}: feasible, cost {cost:.0f}, listed {listing()[name]['best_known']}")
