"""What strong branching has found anywhere in the tree: which candidates gain more than they promise."""

from typing import NamedTuple

import numpy as np

from railcrew.problem.tables import Integers
from railcrew.solver.core.arrays import Floats

DOUBT = 0.5  # findings of no surprise that each mean begins with
LONGEST = 8.0  # findings: older ones fade
TRUST = 0.7
LISTED = 0.1  # a candidate is compared with the best of a node, so to equal them is good news


class Findings(NamedTuple):
    """Per candidate, the logarithm of its score over its promise, against the mean of its node."""

    candidates: Integers = np.empty(0, np.int64)
    surprises: Floats = np.empty(0)


class Memory(NamedTuple):
    """It is replaced, never changed, so a visit sees it as it was when the visit was handed out."""

    candidates: Integers = np.empty(0, np.int64)  # in rising order
    sums: Floats = np.empty(0)
    counts: Floats = np.empty(0)

    def after(self, findings: Findings) -> "Memory":
        candidates = np.union1d(self.candidates, findings.candidates)
        sums, counts = np.zeros((2, len(candidates)))
        old, new = np.searchsorted(candidates, self.candidates), np.searchsorted(candidates, findings.candidates)
        sums[old], counts[old] = self.sums, self.counts
        fading = np.minimum((LONGEST - 1) / np.maximum(counts[new], 1), 1)
        sums[new], counts[new] = fading * sums[new] + findings.surprises, fading * counts[new] + 1
        return Memory(candidates, sums, counts)

    def bonus(self, candidates: Integers) -> Floats:
        """To add to the logarithm of their promise; zero for those that were never tried."""
        at = np.searchsorted(self.candidates, candidates)
        bonus = np.append((TRUST * self.sums + LISTED * self.counts) / (self.counts + DOUBT), 0.0)
        return np.where(np.append(self.candidates, -1)[at] == candidates, bonus[at], 0.0)
