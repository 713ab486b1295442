"""A pinhole camera's lens, or a fisheye: between pixels and rays."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from stnrsfm.errors import InputError, require_choice, warn
from stnrsfm.messages import spell
from stnrsfm.numerics import Array

DISTORTION_SIZES = (4, 5, 8)  # OpenCV's k1, k2, p1, p2[, k3[, k4, k5, k6]]
IMAGE_MARGIN = 0.5  # of the image's size: trackers do follow a limb some way out of view
STRAY_SHARE = 0.02  # this share of the observations may lie beyond that margin, as a detector's blunders do
WIDEST_DEGREES = 80  # from the optical axis
USUAL_FOCAL = 1.0  # in widths of the image: a view of 53°


@dataclass(frozen=True, kw_only=True)
class Lens:
    """A pinhole camera's intrinsics and distortion, in the tracks' units, with x to the right and y down."""

    focal: Array  # (2,) for x and y
    principal_point: Array  # (2,)
    distortion: Array | None = None
    guessed: bool = False  # the focal length is only a start, and the method should find it
    fisheye: bool = False

    def rays(self, pixels: Array) -> Array:
        """Return the undistorted x/z and y/z (F, 2, P) of the rays through `pixels`."""
        distorted = (pixels - self.principal_point[:, None]) / self.focal[:, None]
        if self.distortion is None:
            return distorted
        with np.errstate(all="ignore"):
            rays = (_straightened_fisheye if self.fisheye else _straightened)(distorted, self.distortion)
            undone = np.abs(_distorted(rays, self.distortion, self.fisheye) - distorted) < 1e-6
        lost = (~undone & ~np.isnan(distorted)).any(axis=1, keepdims=True)
        if lost.sum() > STRAY_SHARE * np.sum(~np.isnan(distorted[:, 0])):
            wide = f", or they lie over {WIDEST_DEGREES}° from the optical axis" if self.fisheye else ""
            raise InputError(
                f"distortion={self.distortion.tolist()} cannot be undone at {lost.sum()} observations{wide}"
            )
        return np.where(lost, np.nan, rays)


def intrinsic_matrix(focal: ArrayLike, principal_point: ArrayLike) -> Array:
    """Build the camera matrix K (3, 3) from one focal length or two, and the principal point."""
    matrix = np.eye(3)
    matrix[[0, 1], [0, 1]], matrix[:2, 2] = focal, principal_point
    return matrix


def projected(points: Array, intrinsics: Array, distortion: Array | None = None, fisheye: bool = False) -> Array:
    """Project points (F, 3, P) in camera coordinates to pixels (F, 2, P)."""
    rays = points[:, :2] / points[:, 2:]
    if distortion is not None:
        rays = _distorted(rays, distortion, fisheye)
    return intrinsics[:2, :2] @ rays + intrinsics[:2, 2:]


def _distorted(rays: Array, coefficients: Array, fisheye: bool) -> Array:
    if fisheye:
        tangents = np.linalg.norm(rays, axis=1, keepdims=True) + 1e-300
        return rays / tangents * _fisheye_radius(coefficients)(np.arctan(tangents))
    gain, shift = _distortion_terms(rays, coefficients)
    return gain * rays + shift


def _straightened(distorted: Array, coefficients: Array) -> Array:
    rays = distorted
    for _ in range(100):
        gain, shift = _distortion_terms(rays, coefficients)
        rays = (distorted - shift) / gain
    return np.where(gain > 0, rays, np.nan)


def _fisheye_radius(coefficients: Array) -> Polynomial:
    """Return the radius as a polynomial in the angle θ from the axis: θ·(1 + k1·θ² + k2·θ⁴ + k3·θ⁶ + k4·θ⁸)."""
    return Polynomial(np.c_[np.zeros(5), np.r_[1, coefficients]].ravel())


def _straightened_fisheye(distorted: Array, coefficients: Array) -> Array:
    """Undo a fisheye's distortion: look the angle up in a table, and refine it by Newton's method."""
    radius = _fisheye_radius(coefficients)
    radii = np.linalg.norm(distorted, axis=1, keepdims=True) + 1e-300
    table = np.radians(np.arange(WIDEST_DEGREES + 1))
    table = table[np.cumprod(radius.deriv()(table) > 0, dtype=bool)]
    angles = np.interp(radii, radius(table), table, right=np.nan)
    for _ in range(3):
        angles -= (radius(angles) - radii) / radius.deriv()(angles)
    return distorted / radii * np.tan(angles)


def _distortion_terms(rays: Array, coefficients: Array) -> tuple[Array, Array]:
    """Return the radial factor and the tangential shift of OpenCV's model."""
    k1, k2, p1, p2, k3, k4, k5, k6 = np.pad(coefficients, (0, 8 - len(coefficients)))
    x, y = rays[:, :1], rays[:, 1:]
    r2 = x**2 + y**2
    gain = (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)))
    shift = [2 * p1 * x * y + p2 * (r2 + 2 * x**2), p1 * (r2 + 2 * y**2) + 2 * p2 * x * y]
    return gain, np.concatenate(shift, axis=1)


def checked_lens(
    tracks: Array,
    focal: object,
    principal_point: object,
    image_size: object,
    distortion: object,
    likely: Array | None = None,
    fisheye: object = False,
) -> Lens | None:
    """Check the lens settings, and return the lens that they describe, or None for an orthographic camera.

    What the settings leave open is guessed from the intrinsics `likely` (3, 3), if they are given.
    """
    size = checked_image_size(image_size)
    centre = _numbers(spell("principal_point"), principal_point, (2,), "two finite numbers, x and y")
    coefficients = _numbers("distortion", distortion, DISTORTION_SIZES, "OpenCV's 4, 5 or 8 finite coefficients")
    require_choice("fisheye", fisheye, True, False, None)
    coefficients = np.zeros(4) if fisheye and coefficients is None else coefficients
    if fisheye and coefficients is not None and len(coefficients) != 4:
        raise InputError(f"a fisheye's distortion has 4 coefficients, not {len(coefficients)}")
    if size is not None:
        _check_within(tracks, centre, size)
    keyword = focal if isinstance(focal, str) else None
    if focal is None and (centre is not None or coefficients is not None):
        raise InputError(
            f"{spell('principal_point')}, distortion and fisheye need {spell('focal')}: a length in the tracks' "
            "units, or auto"
        )
    if focal is None or keyword == "orthographic":
        return None
    wanted = "a length above 0 in the tracks' units (or one for x and one for y), auto or orthographic"
    lengths = None if keyword == "auto" else _numbers("focal", focal, (1, 2), wanted, positive=True)
    coefficients = coefficients if coefficients is not None and (fisheye or coefficients.any()) else None
    if lengths is None and coefficients is not None:
        what = "a fisheye" if fisheye else "distortion"
        raise InputError(
            f"{what} is defined relative to the focal length, so it cannot go with {spell('focal', 'auto')}"
        )
    if centre is None and size is not None:
        centre = size / 2
    elif centre is None and likely is not None:
        centre = likely[:2, 2]
    elif centre is None:
        centre = np.nanquantile(tracks, [0.01, 0.99], axis=(0, 2)).mean(axis=0)
        warn(
            f"the principal point is taken to be the centre of the tracks, ({centre[0]:.4g}, {centre[1]:.4g}); "
            f"set {spell('image_size')} or {spell('principal_point')}"
        )
    offsets = np.hypot(*np.moveaxis(tracks - centre[:, None], 1, 0))
    reach = np.nanquantile(offsets, 1 - STRAY_SHARE)
    if lengths is None:
        guess = USUAL_FOCAL * (2 * reach if size is None else size.max())
        return Lens(
            focal=np.full(2, guess) if likely is None else likely.diagonal()[:2], principal_point=centre, guessed=True
        )
    if (angle := np.degrees(np.arctan2(reach, lengths.min()))) > WIDEST_DEGREES:
        raise InputError(
            f"{spell('focal', lengths[0])} puts points {angle:.0f}° from the optical axis; "
            f"give it in the tracks' units (pixels, not millimetres), and check {spell('principal_point')}"
        )
    return Lens(focal=np.resize(lengths, 2), principal_point=centre, distortion=coefficients, fisheye=bool(fisheye))


def checked_image_size(image_size: object) -> Array | None:
    """Check the image size, and return its width and height, or None if it is not given."""
    return _numbers(spell("image_size"), image_size, (2,), "a width and a height above 0", positive=True)


def _numbers(name: str, value: object, sizes: tuple[int, ...], wanted: str, *, positive: bool = False) -> Array | None:
    if value is None:
        return None
    try:
        array = np.ravel(np.asarray(value))
    except ValueError:
        array = np.empty(0)
    usable = array.dtype.kind in "fiu" and array.size in sizes and np.isfinite(array).all()
    if not usable or (positive and (array <= 0).any()):
        shown = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        raise InputError(f"{name} must be {wanted}, not {shown!r}")
    return array.astype(float)


def _check_within(tracks: Array, centre: Array | None, size: Array) -> None:
    named = spell("image_size", size.tolist())
    if centre is not None and ((centre < 0) | (centre > size)).any():
        point = spell("principal_point", centre.tolist())
        raise InputError(f"{point} lies outside {named}")
    if size.min() > 50 and np.nanmax(np.abs(tracks)) < 5:
        warn(f"all tracks lie in a corner of {named}; if they are shares of the image, multiply them by its size")
    outside = (np.abs(tracks - size[:, None] / 2) > (0.5 + IMAGE_MARGIN) * size[:, None]).any(axis=1)
    if (share := outside.sum() / np.sum(~np.isnan(tracks[:, 0]))) > STRAY_SHARE:
        low = np.nanmin(tracks, axis=(0, 2))
        high = np.nanmax(tracks, axis=(0, 2))
        raise InputError(
            f"{share:.0%} of the observations lie far outside {named}: x runs from {low[0]:.4g} to {high[0]:.4g} "
            f"and y from {low[1]:.4g} to {high[1]:.4g}; give the width and the height in the tracks' units"
        )
