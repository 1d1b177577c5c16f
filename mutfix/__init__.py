"""The fixation probability of a rare mutator in a finite asexual population."""

from mutfix._version import __version__ as __version__
from mutfix.answers.averaging import SelectionEstimate, average_selection
from mutfix.answers.estimation.choice import estimate
from mutfix.answers.estimation.result import Estimate
from mutfix.answers.fixation import fixation_probability
from mutfix.answers.propagation.propagating import propagate
from mutfix.answers.propagation.result import Propagation
from mutfix.answers.scanning import scan
from mutfix.answers.single_locus import (
    coefficients,
    effective_selection,
    master_equation,
    single_effect,
    sweep_number,
    threshold_size,
)
from mutfix.comparison import Comparison, compare
from mutfix.descriptions.columns import DataWarning
from mutfix.descriptions.grid import grid_spacing
from mutfix.descriptions.life_cycles import moran_equivalent, per_birth
from mutfix.descriptions.life_cycles.changing_size import ChangingSize
from mutfix.descriptions.life_cycles.demes import Demes
from mutfix.descriptions.life_cycles.dilution import SerialDilution
from mutfix.descriptions.measured import Measured
from mutfix.descriptions.model import Model
from mutfix.descriptions.population import Mutations, Population
from mutfix.experiment import effective_size
from mutfix.running.store import CheckpointError
from mutfix.screens.fit import FittedEffects, fit_effects
from mutfix.screens.spreadsheet import read_table
from mutfix.simulation.contests.ensemble import simulate
from mutfix.simulation.contests.result import Run
from mutfix.simulation.contests.trajectories import Trajectory, trajectories
from mutfix.simulation.lines.result import Takeovers
from mutfix.simulation.lines.takeover import takeovers
from mutfix.theory.conditions import ValidityWarning
from mutfix.theory.paper.coefficients import Coefficients

__all__ = [
    "ChangingSize",
    "CheckpointError",
    "Coefficients",
    "Comparison",
    "DataWarning",
    "Demes",
    "Estimate",
    "FittedEffects",
    "Measured",
    "Model",
    "Mutations",
    "Population",
    "Propagation",
    "Run",
    "SelectionEstimate",
    "SerialDilution",
    "Takeovers",
    "Trajectory",
    "ValidityWarning",
    "average_selection",
    "coefficients",
    "compare",
    "effective_selection",
    "effective_size",
    "estimate",
    "fit_effects",
    "fixation_probability",
    "grid_spacing",
    "master_equation",
    "moran_equivalent",
    "per_birth",
    "propagate",
    "read_table",
    "scan",
    "simulate",
    "single_effect",
    "sweep_number",
    "takeovers",
    "threshold_size",
    "trajectories",
]
