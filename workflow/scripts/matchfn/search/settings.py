"""The tuning of the search over maxima, all in one place."""

from dataclasses import dataclass, field

import numpy as np

from matchfn.optimize.settings import NewtonSettings

# The default limit on the Newton steps of one local search.
MAX_STEPS = 500


@dataclass(frozen=True)
class Schedule:
    """An annealing: it cools from `heat` times the dispersion, in `length` sweeps an indicator."""

    heat: float
    length: float


@dataclass(frozen=True)
class Perturbation:
    """How a restart changes the utility gap, in this order.

    Each level takes the median of a `window` of levels, and the gap is multiplied by `scale`, and
    clipped at `limit` times the restart's width.
    """

    window: int = 1
    scale: float = 1.0
    limit: float = np.inf


@dataclass(frozen=True)
class SearchSettings:
    """These are heuristics: they decide how surely and how soon the highest maximum is found.

    No setting depends on the unit of the counts. Differences of log-likelihood are given per
    household, or in one of two units that `LocalSearch` computes:

    - the *dispersion*, the deviance per degree of freedom, which is the size of chance differences;
    - the *resolution*, within which two rough searches have found the same maximum.

    Utility gaps are in *smoothing widths*: the range of the gap over which M passes from one side's
    binding to the other's, which for ETU is κ.
    """

    newton: NewtonSettings = field(default_factory=NewtonSettings)
    #: For over `many_parameters` up to `rugged_kappa`, but not for the fit that is reported. A step
    #: that fails there has met a thin indicator's kink and not a curved ridge, so it needs no
    #: correction, and only has to be shorter.
    many_parameters: int = 100
    newton_among_kinks: NewtonSettings = field(
        default_factory=lambda: NewtonSettings(corrections=0, backtracks=1)
    )

    # --- Local searches. A tolerance is the gain per household that is not worth a step. ---
    #: Enough to tell maxima apart, which is all that a start has to do. Twice this is the
    #: resolution. A rough search that needs more than `rough_steps` is crawling, and is cut off.
    rough_tolerance: float = 3e-8
    rough_steps: int = 120
    #: For maxima that differ in a few thin cells only.
    narrow_tolerance: float = 3e-8 / 30
    #: For the fit that is reported: near the limit of double precision.
    fine_tolerance: float = 1e-13
    #: A gain of under a resolution over this is no progress. The second is for narrow searches.
    progress_divisor: float = 10
    narrow_progress_divisor: float = 50

    # --- Which maxima matter ---
    #: In dispersions below the best. The data do not rule such a maximum out, so a start that can
    #: reach it runs to its end, and it is kept if it gives other answers.
    nearly_as_good: float = 15.0
    #: Two maxima give other answers if their men's elasticities differ by more than this.
    other_elasticity: float = 0.03
    #: The most maxima that are kept, since each is finished to full accuracy with its mirror.
    most_maxima: int = 3
    #: So many independent starts at the best leave little doubt about its shape.
    agreement: int = 3

    # --- Continuation in κ ---
    #: Where the starts of a free κ first compete: well within ETU's easy range of 0.1 to 30.
    first_free_kappa: float = 3.0
    #: Up to this κ the maxima crowd together, and the search makes restarts.
    rugged_kappa: float = 1.0
    #: Values of κ within this factor have much the same maxima. It is just over one `walk_factor`.
    near_factor: float = 3.3
    #: A free κ is followed along its ridge by this factor at a time.
    walk_factor: float = 10**0.5
    #: New maxima appear as the kinks sharpen, so the way down stops here to choose among them.
    intermediate_kappa: float = 0.03
    #: Newton's method jams at kinks, so κ = 0 is approached by way of these. Then the model with
    #: kinks gets `steps_at_kinks`, which is enough if no cell lies at one.
    smoothing_kappas: tuple[float, ...] = (1e-2, 1e-3, 1e-4, 1e-5)
    steps_at_kinks: int = 4
    #: An infinite bound is followed no further, as the fit is by then that of the limit.
    largest_kappa: float = 1e6
    #: A longer gap changes the marriages very little, so it can be clipped here if it cannot be
    #: solved for.
    plateau_gap: float = 5.0

    # --- Independent starts ---
    #: The smoothing width that the initial gaps assume is at least this, so that they still differ
    #: at a small κ.
    least_start_width: float = 0.5
    #: The gap at which one side binds in every cell, yet the other still has a gradient.
    binding_gap: float = 2.0
    #: The mean and the standard deviation of a gap that acts on one side of the diagonal.
    one_sided_gap: tuple[float, float] = (-4.0, 2.0)
    #: The mean of each random gap in turn: both signs, and the moderate ones first.
    random_gap_means: tuple[float, ...] = (0.5, -1.5, 1.5, -0.5, 3.0, -3.0)
    #: One in so many `random_starts` is independent, since the restarts need the rest of the time.
    independent_divisor: int = 4
    #: The steps in which a start finds its shape at `rugged_kappa`, on its way to a smaller κ.
    shaping_steps: int = 30
    #: `random_starts` is multiplied by this for several markets. Fewer starts reach the best there,
    #: and the singles, which an annealing holds, answer its moves more.
    several_markets_factor: int = 2

    # --- Mirrors ---
    #: A start that is given up at so many times `nearly_as_good` earns its mirror no search.
    hopeless_factor: float = 20
    #: Per household. Within this a fit and its mirror are equally likely, to rounding.
    mirror_tie: float = 1e-10
    #: Per household. A mirror that is lower by this is no rival, and among kinks, where the last
    #: digits cost hundreds of steps, it gets only the rough tolerance.
    mirror_ruled_out: float = 1e-4
    #: The patience of the annealing of a mirror that has proved higher than its fit.
    mirror_patience: int = 2

    # --- Restarts. A series ends once as many in a row as its *patience* have gained nothing. ---
    #: The restarts take these in turn: mild and drastic ones mixed, and one that only anneals.
    restarts: tuple[tuple[Perturbation | None, Schedule], ...] = (
        (Perturbation(window=9), Schedule(3.0, 2.0)),
        (Perturbation(limit=2.0), Schedule(2.0, 1.5)),
        (None, Schedule(5.0, 6.0)),
        (Perturbation(window=21, scale=0.25), Schedule(3.0, 2.0)),
        (Perturbation(limit=2.0), Schedule(2.0, 1.5)),
        (Perturbation(window=9, scale=0.5), Schedule(5.0, 6.0)),
    )
    #: A restart's width is this many times κ, and at least 1. Each coefficient gets noise of
    #: `restart_noise` widths, so that two restarts of one kind from one maximum differ.
    restart_width: float = 3
    restart_noise: float = 0.1
    #: A perturbed gap settles at no smaller κ than this, where it can still move. It takes a few
    #: steps there and a few at its own κ: more would be undone by the annealing that follows.
    restart_kappa: float = 0.3
    restart_steps: tuple[int, int] = (12, 6)
    #: In dispersions: what a maximum loses of its claim to the next restart with each that it gets,
    #: so that the runners-up have their turn.
    restart_penalty: float = 3.0
    #: The restarts' patience is `random_starts`, or where the independent starts agree, that over
    #: this. Such starts have found the best shape, though not always the best breakpoints.
    agreed_divisor: int = 4
    #: A series also ends after this many times its patience in all, or once `most_returns` in a
    #: row have led back to the best, which suggests that it has no neighbours.
    series_factor: int = 4
    most_returns: int = 4

    # --- Annealing ---
    #: The annealings of the best take these in turn, from the mild to the hot.
    annealings: tuple[Schedule, ...] = (Schedule(0.5, 1.0), Schedule(1.5, 1.5), Schedule(3.0, 4.0))
    #: Their patience is `random_starts` over the first; or over the second, where maxima crowd and
    #: the starts disagree. After the restarts it is at least `least_annealings`.
    annealing_divisor: int = 6
    doubtful_annealing_divisor: int = 3
    least_annealings: int = 2
    #: Every new maximum gets this annealing, which is short and cool: it only fetches strays.
    quench: Schedule = Schedule(heat=0.3, length=0.1)
    #: In dispersions: so cold that a sweep all but always takes the best candidate.
    last_temperature: float = 0.1
    #: A schedule of unit length visits at most so many cells, so a large market gets fewer sweeps.
    most_visits: int = 1_000_000
    #: The candidates of an indicator that jump to a random breakpoint, beside three local ones.
    jumps: int = 2

    # --- Other peaks of single indicators ---
    #: A scan tries so many breakpoints within an indicator's cells; one `scan_margin` beyond them
    #: at either end; and a shift of `scan_shift` either way, since far out on a plateau the rise is
    #: too slow for Newton's method, but may still add up.
    scan_points: int = 25
    scan_margin: float = 2
    scan_shift: float = 6
    #: So many peaks get a local search, if they are lower by under `deepest_peak` dispersions,
    #: which the other parameters' adjustment may make up.
    most_peaks: int = 8
    deepest_peak: float = 3.0

    # --- Crossover ---
    #: In dispersions: a maximum that is lower by more has nothing to give.
    crossover_range: float = 30.0
    #: In utility. A smaller shift than this, or than the smoothing width, is left to Newton.
    least_crossover_shift: float = 0.3
    #: In dispersions: a group is tried if its cells fit the other maximum better by so much.
    least_crossover_gain: float = 0.03
    #: The steps for each group that is tried. They are few, as it starts beside a maximum.
    crossover_steps: int = 30

    # --- The profile of κ ---
    #: Per household: far finer than the likelihood ratios that are compared.
    profile_tolerance: float = 1e-10
    #: An end of the interval is where the root of the likelihood ratio is this near the critical
    #: one, or where it is interpolated to be after `profile_refinements` more fits.
    profile_end_tolerance: float = 0.03
    profile_refinements: int = 6
