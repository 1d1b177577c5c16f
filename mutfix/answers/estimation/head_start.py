"""Starting a simulation from more mutators than were asked for, and scaling its chance back down.

While mutators are rare, their lineages do not meet, so n of them have about n times the chance of
one. That saves the many trials in which a single mutator is lost at once. The chance *bends* away
from that proportion as n grows, and the head start is the largest that keeps the bend small.
"""

import math

import numpy as np
from scipy.special import ndtri, stdtrit

from mutfix.answers.estimation.route import USUAL_ERROR, Chance
from mutfix.descriptions import grid, scales
from mutfix.simulation.multilevel.climbing import Climb
from mutfix.simulation.planning import Plan
from mutfix.theory.branching.adapting import Survivals, any_of

_BEND = 0.6  # that is allowed, as a share of the error that was asked for
_BEND_PER_ERROR = 3  # Scaling undoes most of the bend. This part of it stays as an error.
_SHRINKING = 1.3  # of a head start that bends too much, until it does not
_SLOWER = 4  # An allele is slow if the wild type starts so many times as many sweeps.
_UNCROSSABLE = 50  # N times a handicap, from which a lineage wins by a mutation or not at all

_ENGINE_ERROR = 0.01  # from the step and the grid
_STEP_ERROR = 0.015  # in the logarithm of a chance, for each e-fold by which it is below neutral
_UPPER_END = 0.975  # of a 95% interval

# Splitting is blind to a mutation that no trial has met, and the theory is not. So this share of
# the theory's chance is added as unseen. The interval's end multiplies it by 3.7.
_UNSEEN_SHARE = 0.4
_FRONT_CHANCE = 4  # times s is the most chance of one at the front of a wave, about 2 steps ahead
_ENOUGH_SWEEPS = 3  # With so many expected among the first trials, they were hardly missed.


class HeadStart:
    """For one plan. It uses the branching theory if there is one, even one that is not trusted."""

    def __init__(self, plan: Plan, survivals: Survivals | None, error: float) -> None:
        self.plan = plan
        self.asked = plan.mutators
        self.N = plan.model.N
        self.bend = _BEND * min(error, USUAL_ERROR)
        population = plan.kind.population
        size = plan.drift_size
        handicap = scales.net_cost(population)
        supply = scales.supply(population.mutator)
        self.is_slow = supply < scales.supply(population.wild) / _SLOWER

        # A size that differs between demes or generations is taken at its less favourable end.
        least, most = plan.cycle.drift_range(self.N)

        # Where drift carries a loaded allele, the chance grows faster than its number.
        barrier = most * abs(handicap)
        is_crossable = least * abs(handicap) < _UNCROSSABLE
        self.largest_share = 1.0
        if barrier > 1 and not supply:
            self.largest_share = self.bend / barrier
        elif barrier > 1 and is_crossable:
            self.largest_share = self.bend / min(barrier, _UNCROSSABLE)

        self.is_blind = False  # whether its wins hang on rare mutations that no theory counts
        # One mutator's chance of a beneficial mutation that escapes drift
        lifetime = 1 / max(handicap, scales.sweep_rate(population.wild, size), 1 / size)
        self.by_sweep = max(1, size / self.N) * supply * lifetime
        # Even the best of those must get through a bottleneck.
        best = grid.beneficial(population.mutator, most).sizes.max() + max(0, -handicap)
        self.passage = plan.cycle.chance_to_pass(self.N, best)

        if survivals and survivals.w.any():
            # One mutator's chance in each history, on the high side, to foresee the bend
            self.w = survivals.w * max(1, 1 + survivals.sensitivity / 2)
            # The chance of those asked for, on the low side
            self.expected = any_of(survivals.w, self.asked) * min(1, 1 + survivals.sensitivity)
            self.by_mutation = _UNSEEN_SHARE * min(self.asked * self.by_sweep, self.expected)
        else:
            # The most that a lineage could gain from its sweeps and from any advantage
            gain = most / self.N * (2 * math.sqrt(supply) + max(0, -handicap))
            if supply and handicap > 0 and not is_crossable:
                # A lineage that must decline has only so long to get such a mutation.
                self.is_blind = True
                gain = min(gain, most / self.N * supply / scales.decline(population))
            self.w = np.array([min(1.0, gain + 1 / self.N)])
            self.expected = 0.0
            # The most that those asked for could gain from a mutation. In a deme of their own
            # they last until a migrant comes.
            decline = scales.decline(population) if handicap > 0 else 0.0
            longest = 1 / max(decline, 1 / most) + plan.cycle.wait_for_migrants(self.N)
            by_one = min(gain, most / self.N * supply * longest)
            self.by_mutation = _UNSEEN_SHARE * self.asked * by_one

    def mutators(self, share: float) -> int:
        """The most, up to a share of N, whose chance per head is that of few, but for the bend."""
        most = self.N * min(share, self.largest_share)
        while most > self.asked and any_of(self.w, most) < (1 - self.bend) * most * self.w.mean():
            most /= _SHRINKING
        return max(self.asked, int(most))

    def first_mutators(self) -> int:
        """The usual head start, whose share of N adds no more error than the bend does."""
        return self.mutators(share=2 * self.bend / _BEND_PER_ERROR)

    def scale(self, n: int) -> float:
        """The chance of those asked for over that of n."""
        # The wild type's supply falls as they rise, so a slow allele's chance follows its odds.
        odds = (self.N - n) / (self.N - self.asked) if self.is_slow else 1
        return odds * any_of(self.w, self.asked) / any_of(self.w, n)

    def chance(self, climb: Climb, n: int) -> Chance:
        """Of those asked for, from a climb that started with n."""
        # The climb's error is itself estimated, from few groups, hence Student's t.
        widening = float(stdtrit(climb.groups - 1, _UPPER_END) / ndtri(_UPPER_END))
        error = math.hypot(climb.error * widening, self.bias(climb.p, n))
        p = min(1.0, climb.p * self.scale(n))  # The weights of spared trials can take it past 1.
        if self.is_blind and climb.p * climb.first_trials < _ENOUGH_SWEEPS * self.passage:
            # Splitting copies the lineages that drift up, but here a winner is more often an
            # ordinary one that gets a large mutation. The first stage has had too few trials to
            # meet those, so p is usually several times too low, and only a bound is safe.
            missed = min(self._one_trial(climb, n), self.asked * float(self.w[0]))
            return Chance(p, error, max(missed, self._unseen(climb, n)), bound=True)
        return Chance(p, error, self._unseen(climb, n), bound=not climb.finished)

    def bias(self, p: float, n: int) -> float:
        """The relative error that more trials would not remove, if n mutators have this chance."""
        bias = _ENGINE_ERROR
        if n > self.asked:
            bias += self.bend / _BEND_PER_ERROR + n / self.N / 2
        if p and self.plan.cycle.has_leap_bias and not self.is_slow:
            bias += _STEP_ERROR * math.log(max(1, n / self.N / p))
        return bias

    def _unseen(self, climb: Climb, n: int) -> float:
        """The chance that the climb may have missed altogether."""
        scale = self.scale(n)
        unseen = 0.0 if climb.p else climb.resolution * scale
        falls_short = self.expected and (not climb.finished or climb.p * scale < self.expected / 2)
        if falls_short and self.is_slow:  # The theory understates such an allele.
            unseen += self.expected
        elif falls_short:
            unseen += _UNSEEN_SHARE * self.expected
        elif self.by_sweep * n * climb.first_trials < _ENOUGH_SWEEPS:
            unseen += min(self.by_mutation, self._one_trial(climb, n))
        if self.plan.settling and not self.expected:
            unseen += self._from_the_front(climb, n)
        return unseen

    def _from_the_front(self, climb: Climb, n: int) -> float:
        """What the first trials have missed by never picking a mutator at the front of the wave.

        The fittest class holds the future's ancestor from when it has 1/s members until it founds
        the next, or sweeps. While it has fewer than N/picks, it is too rare to have been picked.
        """
        wild = self.plan.kind.population.wild
        size = self.plan.drift_size
        s = scales.leading_effect(wild, size)
        picks = n * climb.first_trials
        if s * self.N <= picks:
            return 0.0
        time_unseen = math.log(s * self.N / picks) / s
        time_to_found = math.log1p(s / scales.leading_rate(wild, size)) / s
        wait = 1 / (size * scales.supply(wild))
        share = min(1.0, time_unseen / (wait + min(time_to_found, scales.sweep_time(wild, size))))
        missed = _UNSEEN_SHARE * share * max(self.plan.x0, climb.p * self.scale(n))
        return min(missed, min(1.0, _FRONT_CHANCE * s) * self._one_trial(climb, n))

    def _one_trial(self, climb: Climb, n: int) -> float:
        """The most that a mutation could have added to the chance, had one first trial met it."""
        return self.passage * self.scale(n) / climb.first_trials
