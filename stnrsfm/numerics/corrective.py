"""The corrective matrix G (3K×3) that makes the two rows of each Π_f·G orthogonal and equally long."""

import numpy as np
from scipy.linalg import solve_triangular

from stnrsfm.numerics import Array
from stnrsfm.numerics.blas import divide, factorise, lower_gram, multiply
from stnrsfm.numerics.compiled import compiled, step
from stnrsfm.numerics.threads import map_items

PULLS = (1.0, 0.01)  # the two strengths with which the cameras' rows are drawn towards unit length


class LinearStarts:
    """Starts from Q = GGᵀ, in which the constraints are linear.

    A ridge that grows on the weak singular directions plays the part of the authors' trace minimisation. A pull
    towards unit row length excludes Q = 0, and is tried at two strengths. The entries of Q are ordered so that the
    equations for a smaller K are the leading block of those for a larger, and one factorisation serves them all.
    """

    def __init__(self, motion: Array, strengths: Array) -> None:
        rows, columns = np.tril_indices(motion.shape[2])

        def bilinear(left: Array, right: Array) -> Array:
            terms = left[:, rows] * right[:, columns] + left[:, columns] * right[:, rows]
            return terms * np.where(rows == columns, 0.5, 1)

        x, y = motion[:, 0], motion[:, 1]
        xx, yy = bilinear(x, x), bilinear(y, y)
        orthonormality = np.vstack([xx - yy, 2 * bilinear(x, y)])
        length = xx + yy
        ridge = 1e-6 * len(motion) * np.where(rows == columns, 1, 2) / np.sqrt(strengths[rows] * strengths[columns])
        normal, length_normal = map_items(lambda terms: terms.T @ terms, (orthonormality, length))
        normal += np.diag(ridge)
        self.factors = map_items(lambda pull: np.linalg.cholesky(normal + pull * length_normal), PULLS)
        self.whitened = [solve_triangular(factor, length.sum(axis=0), lower=True) for factor in self.factors]

    def of_size(self, size: int) -> list[Array]:
        """Return starting values of the corrective matrix G for the first `size` columns of the motion."""
        lower, starts = np.tril_indices(size), []
        for factor, whitened in zip(self.factors, self.whitened, strict=True):
            count, gram = len(lower[0]), np.zeros((size, size))
            leading = np.r_[whitened[:count], np.zeros(len(whitened) - count)]
            gram[lower] = solve_triangular(factor, leading, trans=1, lower=True, check_finite=False)[:count]
            values, vectors = np.linalg.eigh(gram)
            starts.append(vectors[:, -3:] * np.sqrt(np.abs(values[-3:])))
        return starts


def refined(motion: Array, corrective: Array) -> tuple[Array, float]:
    """Descend from the corrective matrix to the nearest minimum of the defects. Return it, and their RMS there."""
    best = np.ascontiguousarray(corrective.T / np.linalg.norm(corrective))
    cost = _descend(np.ascontiguousarray(motion), best)
    return best.T, float(np.sqrt(cost / (2 * len(motion))))


@step
def fill_defects(motion: Array, corrective: Array, defects: Array, slopes: Array) -> float:
    """Write each frame's two defects and their slopes, and return the sum of the squared defects.

    With x and y as the camera's rows and n = ‖x‖² + ‖y‖², the defects are (‖x‖² − ‖y‖²)/n and 2x·y/n. `corrective` is
    Gᵀ, `defects` is (2F, 1), and `slopes` (2F, 2, 3) holds their derivatives by x and y.
    """
    frames, cost = len(motion), 0.0
    rows = np.empty((2 * frames, 3))
    multiply(rows, motion.reshape(2 * frames, -1), corrective.T, 1.0, 0.0)
    for first in range(0, 2 * frames, 2):
        second, xx, yy, xy = first + 1, 0.0, 0.0, 0.0
        for axis in range(3):
            x, y = rows[first, axis], rows[second, axis]
            xx, yy, xy = xx + x * x, yy + y * y, xy + x * y
        scale = 1 / (xx + yy + 1e-300)
        defects[first, 0] = stretch = (xx - yy) * scale
        defects[second, 0] = shear = 2 * xy * scale
        cost += stretch * stretch + shear * shear
        for axis in range(3):
            x = 2 * scale * rows[first, axis]
            y = 2 * scale * rows[second, axis]
            slopes[first, 0, axis], slopes[first, 1, axis] = x * (1 - stretch), -y * (1 + stretch)
            slopes[second, 0, axis], slopes[second, 1, axis] = y - x * shear, x - y * shear
    return cost


@step
def fill_jacobian(motion: Array, slopes: Array, jacobian: Array) -> None:
    """Write the derivatives (2F, 3, 3K) of the defects by Gᵀ into `jacobian`."""
    for row in range(len(slopes)):
        x, y = motion[row // 2, 0], motion[row // 2, 1]
        for axis in range(3):
            by_x, by_y = slopes[row, 0, axis], slopes[row, 1, axis]
            for column in range(len(x)):
                jacobian[row, axis, column] = by_x * x[column] + by_y * y[column]


@compiled
def _descend(motion: Array, corrective: Array) -> float:
    """Minimise the defects in place by Levenberg-Marquardt, and return the cost.

    It solves the normal equations, which is many times faster here than MINPACK's QR.
    """
    rows, size = 2 * len(motion), corrective.size
    defects = np.empty((rows, 1))
    slopes = np.empty((rows, 2, 3))
    jacobian = np.empty((rows, size))
    curvature = np.zeros((size, size))
    slope = np.empty((size, 1))
    trial = corrective.copy()
    current, tried = corrective.reshape(size), trial.reshape(size)
    cost = fill_defects(motion, corrective, defects, slopes)
    damping = 1e-2
    for _ in range(100):
        fill_jacobian(motion, slopes, jacobian.reshape(rows, 3, -1))
        lower_gram(curvature, jacobian)
        multiply(slope.reshape(1, size), defects.reshape(1, rows), jacobian, 1.0, 0.0)
        previous, unit = cost, 1e-300
        for index in range(size):
            unit += curvature[index, index] / size
        while damping < 1e6:
            damped, move, squares = curvature.copy(), slope.copy(), 0.0
            for index in range(size):
                damped[index, index] += damping * unit
            if factorise(damped):
                divide(move, damped, False)
                divide(move, damped, True)
                for index in range(size):
                    tried[index] = current[index] - move[index, 0]
                for index in range(size):  # a loop that also stored would add in an order that depends on addresses
                    squares += tried[index] * tried[index]
                found = fill_defects(motion, trial, defects, slopes)
                if found < cost:
                    for index in range(size):  # the defects ignore the scale, and their slopes grow as it shrinks
                        current[index] = tried[index] / np.sqrt(squares)
                    fill_defects(motion, corrective, defects, slopes)
                    cost, damping = found, max(damping / 5, 1e-12)
                    break
            damping *= 5
        if cost >= (1 - 1e-7) * previous:
            break
    return cost
