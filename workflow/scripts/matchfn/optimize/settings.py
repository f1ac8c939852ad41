"""The tuning of Newton's method."""

from dataclasses import dataclass


@dataclass(frozen=True)
class NewtonSettings:
    """Lengths are in the objective's metric, and a step's *ratio* is its actual gain over the gain
    that the quadratic model predicted.
    """

    # --- The trust radius ---
    #: For the likelihood, a length of 0.3 changes the average marriage's surplus by about as much.
    first_radius: float = 0.3
    largest_radius: float = 10.0
    #: The radius shrinks after a step with a ratio below the first, and grows above the second.
    #: These are near the textbook's 1/4 and 3/4.
    shrink_below: float = 0.25
    grow_above: float = 0.7
    #: After a ratio above `extend_above`, the radius may be `extension` times the largest. On the
    #: way out to a plateau a step gains all that the model predicts or more, and the way is long.
    extend_above: float = 0.97
    extension: float = 10.0

    # --- Accepting a step ---
    #: Any real gain is kept, since the trial has been paid for.
    accept_above: float = 1e-3
    #: A trial with an estimated ratio below this is rejected before its constraints are solved.
    abandon_below: float = -0.25
    #: So many times, a rejected step is tried shorter in the same direction. That is cheaper than
    #: the best step in the smaller region, which takes further factorisations.
    backtracks: int = 0
    #: The most second-order corrections of one step. Each costs a further trial.
    corrections: int = 2
    #: A correction along the linear pairs that is under this share of the step is the last.
    slight_correction: float = 0.03

    # --- The damping that fits a step to the radius ---
    first_damping: float = 1e-3
    #: A step with this damping counts as Newton's own. It is not 0, as columns may be collinear.
    least_damping: float = 1e-12
    #: The damping of a correction along the linear pairs: again enough for collinear columns.
    pair_damping: float = 1e-7
    #: A step's length may be between these multiples of the radius. The radius is itself a guess,
    #: and each try costs a Cholesky factorisation.
    length_range: tuple[float, float] = (0.6, 1.3)
    #: After more tries than this, a step that is too short will do.
    damping_tries: int = 6

    # --- Stopping ---
    #: Gains and losses under this share of the tolerance count as none.
    negligible: float = 0.1
    #: Where every step fails, the point is a maximum if a step with a damping of 1 promises under
    #: this many times the tolerance. That is the case on a nearly flat ridge.
    flat_ridge: float = 100.0
    #: To leave a saddle, this many lengths are tried, each a quarter of the one before. An escape
    #: counts if its ratio is above `escape_above`, so that rounding cannot pass for one.
    escape_lengths: int = 8
    escape_above: float = 0.1
    #: A rival's value is out of reach if it is higher by over `patience` times the gain of the last
    #: `pace_steps` steps. Most starts lose, and this ends them early.
    patience: int = 8
    pace_steps: int = 8
