"""Which marriage records come from outside the registration area, as some years' files have.

One source says that a 2 in column 79 marks them, and sources differ on whether state 32 is New
Mexico, which is outside, or upstate New York. So the file's own evidence decides both.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from marriage.arrays import Floats, Integers, Mask
from marriage.sources.provenance import SourceReport
from marriage.sources.us1987.fixed_width import Records
from marriage.sources.us1987.nchs_layout import Layout
from marriage.sources.us1987.states import (
    NEW_MEXICO,
    NEW_YORK,
    REPORTING_EDUCATION,
    STATES,
    UNREGISTERED,
)

OUTSIDE_MARK = 2
GROUPS = 200  # by state code, then by the mark
# The mark belongs to a state, so a column that holds it agrees within each state.
AGREEMENT = 0.99
# New Mexico has about a tenth of New York's people, and upstate has more than the city.
LEAST_UPSTATE_RATIO = 0.4


def groups_of(records: Records, layout: Layout) -> Integers:
    state = records.numbers(layout.fields["state"]).clip(0)
    if "area" not in layout.fields:
        return 2 * state
    return 2 * state + (records.numbers(layout.fields["area"]) == OUTSIDE_MARK)


@dataclass(frozen=True)
class Area:
    """Whether each group of records lies outside."""

    layout: Layout
    is_outside: Mask

    def outside(self, records: Records) -> Mask:
        return self.is_outside[groups_of(records, self.layout)]


def find_area(
    name: str, counts: Floats, weights: Floats, layout: Layout, report: SourceReport
) -> Area:
    """From the file's records and weight in each group."""
    counts, weights = counts.reshape(-1, 2), weights.reshape(-1, 2)
    outside = _marked_outside(counts, layout)
    unregistered = [code for state in UNREGISTERED for code in layout.codes[state]]
    unregistered = [code for code in unregistered if code not in layout.chosen_codes]
    unmarked = counts * ~outside
    outside[unregistered] = True
    if layout.infers_new_york and unmarked[NEW_MEXICO].any():
        if reason := _sign_of_new_mexico(unmarked, weights * ~outside, unregistered):
            outside[NEW_MEXICO] = True
            verdict = f"New Mexico, since {reason}"
        else:
            verdict = "upstate New York, since it is too large for New Mexico"
        report.note(
            f"In {name}, state {NEW_MEXICO} is taken for {verdict}. The config key "
            "us1987.state_codes.NY can list New York's codes."
        )
    if (left_out := counts * outside).any():
        report.note(
            f"{name} has {left_out.sum():,.0f} records from outside the registration area, which "
            f"are left out: {_states(np.flatnonzero(left_out.sum(axis=1)).tolist())}."
        )
    return Area(layout, outside.ravel())


def _marked_outside(counts: Floats, layout: Layout) -> Mask:
    """The groups that the mark puts outside, if its column behaves as that mark would."""
    outside = np.zeros_like(counts, dtype=bool)
    marked = counts[:, 1] > AGREEMENT * counts.sum(axis=1)
    inside = [code for code in layout.codes_of(REPORTING_EDUCATION) if code != NEW_MEXICO]
    if not marked[inside].any():
        outside[marked] = True
        # State 32 may be both places at once.
        outside[NEW_MEXICO, 1] |= not counts[inside, 1].any()
    return outside


def _sign_of_new_mexico(counts: Floats, weights: Floats, unregistered: Sequence[int]) -> str | None:
    if present := [code for code in unregistered if counts[code].any()]:
        return f"the file holds other states outside the registration area, {_states(present)}"
    own, neighbour = weights[[NEW_MEXICO, NEW_YORK]].sum(axis=1)
    if own < LEAST_UPSTATE_RATIO * neighbour:
        return f"it has only {own:,.0f} marriages beside {neighbour:,.0f} in state {NEW_YORK}"
    return None


def _states(codes: Sequence[int]) -> str:
    names = dict(enumerate(STATES, 1))
    return ", ".join(f"{names.get(code, 'code')} ({code})" for code in codes)
