"""A blind fit of damped oscillations to a trajectory from any simulator.

It is the matrix pencil method of Hua and Sarkar, on all the columns at once. The uncertainty of a
mode is how far it moves when the fit is repeated on parts of the window and at other orders.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from powersim.common.arrays import Complexes, Floats
from powersim.common.result import Result
from powersim.common.trajectory import Trajectory
from powersim.errors import InputError
from powersim.io.trajectories import read_run
from powersim.pencil import Prediction

_FEWEST_SAMPLES, _MOST_SAMPLES = 24, 600
_MOST_CHANNELS, _HIGHEST_ORDER = 10, 60
_SMALLEST_SHARE, _MOST_SPREAD = 1e-3, 0.05


@dataclass(frozen=True)
class FittedMode:
    """An eigenvalue within about `uncertainty`, both in 1/s, and its `share` of the swing.

    `predicted` and `exact` are the nearest mode of a prediction, if one was given.
    """

    eigenvalue: complex
    uncertainty: float
    share: float
    predicted: complex | None = None
    exact: complex | None = None


@dataclass(frozen=True, eq=False)
class RingDown(Result):
    """The modes, largest first. `samples` and `fitted` have a column for each of `names`."""

    modes: tuple[FittedMode, ...]
    t: Floats
    names: tuple[str, ...]
    samples: Floats
    fitted: Floats
    residual: float
    """What the fit leaves, as a share of the swing."""
    notes: tuple[str, ...]


def ringdown(
    trajectory: Trajectory | str | Path,
    *patterns: str,
    start: float | None = None,
    stop: float | None = None,
    prediction: Prediction | None = None,
) -> RingDown:
    """Fit the columns that match some patterns, in a window of time that holds no event.

    By default: the speeds if there are any, and otherwise every column; and from a run's last
    event, or else from where the columns first move.
    """
    source = trajectory if isinstance(trajectory, Trajectory) else read_run(trajectory)
    speeds = [name for name in source.names if name.endswith(".speed")]
    names = source.select(*patterns) if patterns else speeds or list(source.names)
    values = np.column_stack([source.t, *(source[name] for name in names)])[:, 1:]
    notes: list[str] = []
    if start is None:
        start = _first_free_swing(source, values)
        notes.append(f"The fit starts at {start:g} s. If an event comes later, start after it.")
    t, samples = _evenly(source.t, values, start, np.inf if stop is None else stop, notes)

    swing = np.ptp(samples, axis=0)
    moving = swing > 1e-13 * abs(samples).max(axis=0)
    if not moving.any():
        raise InputError(f"Nothing moves from {t[0]:g} to {t[-1]:g} s, so there is nothing to fit.")
    scale = np.where(moving, swing, np.inf)
    scaled = (samples - samples.mean(axis=0)) / scale
    left, sizes, _ = np.linalg.svd(scaled, full_matrices=False)
    channels = (left * sizes)[:, :_MOST_CHANNELS]

    h, n = t[1] - t[0], len(t)
    s = _poles(channels, h)
    waves = np.exp(np.outer(t - t[0], s) - np.maximum(s.real, 0) * (t[-1] - t[0]))
    amplitudes = np.linalg.lstsq(waves, scaled)[0]
    fitted = (waves @ amplitudes).real
    shares = np.linalg.norm(waves, axis=0) * np.linalg.norm(amplitudes, axis=1)
    repeats = [
        _poles(channels[n // 10 :], h),
        _poles(channels[n // 4 :], h),
        _poles(channels[: -n // 5], h),
        _poles(channels, h, 0.75),
    ]
    spread = np.max([abs(s[:, None] - other).min(axis=1) for other in repeats], axis=0)
    # A mode must complete half a swing in the window to be told from a drift.
    swings = s.imag * (t[-1] - t[0]) > np.pi
    sound = swings & (spread < _MOST_SPREAD * abs(s))
    if unsound := np.count_nonzero(swings & ~sound):
        notes.append(f"{unsound} more oscillations in the fit do not repeat, and are not listed.")
    modes = [
        FittedMode(complex(s[k]), float(spread[k]), float(share), *_nearest(prediction, s[k]))
        for k in np.argsort(-shares)
        if sound[k] and (share := shares[k] / shares[sound].sum()) >= _SMALLEST_SHARE
    ]
    residual = float(np.linalg.norm(fitted - scaled) / np.linalg.norm(scaled))
    in_units = samples.mean(axis=0) + fitted * np.where(moving, swing, 0)
    return RingDown(tuple(modes), t, tuple(names), samples, in_units, residual, tuple(notes))


def _first_free_swing(source: Trajectory, values: Floats) -> float:
    if events := getattr(source, "events", ()):
        return float(events[-1].time)
    moved = (abs(values - values[0]) > 1e-4 * np.ptp(values, axis=0)) & (
        np.ptp(values, axis=0) > 1e-9
    )
    return float(source.t[np.argmax(moved.any(axis=1))])


def _evenly(
    t: Floats, values: Floats, start: float, stop: float, notes: list[str]
) -> tuple[Floats, Floats]:
    """Samples at equal intervals. Of two rows at one time, the later is the one after an event."""
    kept = (t >= start) & (t <= stop) & np.append(np.diff(t) > 0, True)
    t, values = t[kept], values[kept]
    if len(t) < _FEWEST_SAMPLES:
        raise InputError(f"The window holds {len(t)} samples, and a fit needs {_FEWEST_SAMPLES}.")
    stride = -(-len(t) // _MOST_SAMPLES)
    even = np.linspace(t[0], t[-1], len(t))
    if abs(t - even).max() > 1e-6 * (even[1] - even[0]):
        from scipy.interpolate import CubicSpline

        values = CubicSpline(t, values)(even)
        notes.append("The times are not evenly spaced, so the values were interpolated.")
    if stride > 1:
        highest = 0.5 / (even[stride] - even[0])
        notes.append(f"One sample in {stride} is used, which resolves up to {highest:.3g} Hz.")
    return even[::stride], values[::stride]


def _poles(channels: Floats, h: float, share_of_order: float = 1.0) -> Complexes:
    windows = sliding_window_view(channels, len(channels) // 3, axis=0)
    _, sizes, rows = np.linalg.svd(windows.reshape(-1, windows.shape[-1]), full_matrices=False)
    # Most singular values are the noise's, so their median measures it.
    above_noise = np.count_nonzero(sizes > max(1e-9 * sizes[0], 3 * np.median(sizes)))
    order = min(int(above_noise), _HIGHEST_ORDER)
    basis = rows[: max(min(order, 5), round(share_of_order * order), 1)].T
    z = np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:])[0]).astype(complex)
    return np.asarray(np.log(z + 1e-300) / h)


def _nearest(prediction: Prediction | None, s: complex) -> tuple[complex | None, complex | None]:
    if prediction is None or not prediction.modes:
        return None, None
    mode = min(prediction.modes, key=lambda mode: abs(mode.deformed - s))
    return mode.deformed, mode.exact
