"""Whether one model is a special case of another, by trial rather than by their names."""

import numpy as np
from scipy import linalg

from matchfn._checks import Array
from matchfn.errors import InputError
from matchfn.likelihood.markets import JointLikelihood, JointPoint
from matchfn.models.basis import BasisMatrix

# Two models are the same at a point if their log marriages differ by less in every cell.
_SAME = 1e-6
_TRIALS = 3


class Embedding:
    """The linear map from the θ of a `small` model to the θ of a `large` one that mimics it.

    A parameter that the small model lacks takes the value that it fixes, or else the large one's
    start, such as a log scale of 0. The two points are their estimates on the same data.
    """

    def __init__(
        self,
        small: JointLikelihood,
        small_point: JointPoint,
        large: JointLikelihood,
        large_point: JointPoint,
    ) -> None:
        self._small, self._large = small, large
        self._point, self._large_theta = small_point, large_point.theta
        self._open = (small_point.couples > 0) & (large_point.couples > 0)
        self.matrix = np.zeros((large.family.size, small.family.size))
        self._offset = large.family.start
        ones = BasisMatrix(np.ones((len(self._open), 1)))
        for name, block in large.family.blocks.items():
            basis, fixed = large.family.basis_of(name), small.family.fixed.get(name)
            if name in small.family.blocks:
                columns = self._regression(small.family.basis_of(name), basis)
                self.matrix[block, small.family.blocks[name]], self._offset[block] = columns, 0
            elif isinstance(fixed, int | float | np.number):
                self._offset[block] = fixed * self._regression(ones, basis)[:, 0]

    def holds(self) -> bool:
        """Whether both give the same marriages at random parameters and singles near the fit."""
        family, rng = self._small.family, np.random.default_rng(0)
        reach = np.concatenate([family.basis_of(name).reach for name in family.blocks])
        for _ in range(_TRIALS):
            move = 0.1 * rng.normal(size=family.size) / np.where(reach > 0, reach, 1)
            theta = np.clip(self._point.theta + move, *family.bounds)
            log_singles = self._point.log_singles + rng.normal(size=len(self._point.log_singles))
            try:
                small = self._small.at(theta, log_singles)
                large = self._large.at(self._image(theta), log_singles)
            except InputError:  # the large model has no such parameters
                return False
            if not np.abs(small.log_couples - large.log_couples)[self._open].max() < _SAME:
                return False
        return True

    def on_boundary(self) -> bool:
        """Whether the small model's estimate lies on a bound of the large one."""
        theta, (lower, upper) = self._image(self._point.theta), self._large.family.bounds
        inside = (lower + _SAME * np.abs(theta) < theta) & (theta < upper - _SAME * np.abs(theta))
        return not inside[np.isfinite(theta)].all()

    def _image(self, theta: Array) -> Array:
        """Infinite coefficients close the same cells at every θ, so the large model keeps its."""
        image = self.matrix @ np.where(np.isfinite(theta), theta, 0) + self._offset
        image = np.clip(image, *self._large.family.bounds)
        return np.where(np.isfinite(self._large_theta), image, self._large_theta)

    def _regression(self, columns: BasisMatrix, basis: BasisMatrix) -> Array:
        """The coefficients of each of these columns on the basis, in the open cells."""
        weights = self._open.astype(float)
        moments = basis.cross(weights, basis)
        lengths = np.sqrt(np.where(np.diag(moments) > 0, np.diag(moments), 1))[:, None]
        inverse = linalg.pinvh(moments / lengths / lengths.T) / lengths / lengths.T
        return inverse @ basis.cross(weights, columns)
