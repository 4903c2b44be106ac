"""A run to an accuracy: under error control, checked by a second run, and refined if need be."""

from dataclasses import replace

from powersim.engine.run import Run
from powersim.runs.accuracy import FINEST, WARNING_LEVEL, counterpart, least_claim, variable_step
from powersim.runs.diagnosis import in_words, physical
from powersim.runs.error import Difference, difference
from powersim.runs.fixed import at_fixed_step
from powersim.runs.request import Request
from powersim.schemes import Scheme, or_default

_FINER = 10.0
"""A scheme that is no pair is checked by the pairs, which are cheaper even at so much finer."""
_ATTEMPTS = 4
_MOST_STEPS_TO_REFINE = 3_000_000


def to_accuracy(
    request: Request, scheme: Scheme | None, accuracy: float, sample: float | None = None
) -> Run:
    """Without `request.check`, only a failure is checked, until two runs agree on it."""
    aim, by_pair = accuracy, scheme is None or scheme.embedded
    for attempt in range(1, _ATTEMPTS + 1):
        run = second = request.attempt(variable_step(request, scheme, aim, sample))
        if run.status != "stalled" and request.needs_second_run(run):
            if by_pair:
                second = request.second_run(run, counterpart(request, scheme, aim))
            else:
                second = request.second_run(run, variable_step(request, None, aim / _FINER))
        if second.status == "stalled":
            return _without_control(request, scheme, accuracy, second)
        alike, apart = request.end_alike(run, second), None
        if request.check:
            rough, fine = (second, run.samples) if by_pair else (run.samples, second)
            apart = difference(request.system, rough, fine)
            run.error = max(apart.largest, least_claim(aim))
        excess = (run.error or 0.0) / accuracy
        can_refine = aim > FINEST and run.steps < _MOST_STEPS_TO_REFINE and attempt < _ATTEMPTS
        if (alike and excess <= 1) or not can_refine:
            break
        # The error follows the aim, but once it is large it says little. Low orders pay dearly.
        aim = max(FINEST, aim * max(min(0.3 / max(excess, 1), 0.1), 0.003 if by_pair else 0.05))

    run.accuracy, run.confirmed = accuracy, alike and second is not run
    if attempt > 1:
        run.notes += (f"To reach the accuracy, the run was repeated with a {accuracy / aim:.3g}"
                      " times tighter tolerance.",)  # fmt: skip
    if apart:
        run.cautions += _shortfall(apart, accuracy)
    if not alike:
        _doubt(run, second)
    elif not run.completed:
        run.ending = physical(run, second)
    return run


def _shortfall(apart: Difference, accuracy: float) -> tuple[str, ...]:
    if apart.largest > accuracy:
        return (
            f"The accuracy of {accuracy:g} cannot be had after t = "
            f"{apart.exceeds_from(accuracy):.4g} s, even with shorter steps. The error is {apart}. "
            "Near a boundary of stability every error is magnified, and at the finest accuracies "
            "rounding counts.",
        )
    return (f"The error is {apart}.",) if apart.largest > WARNING_LEVEL else ()


def _doubt(run: Run, second: Run) -> None:
    """Two runs end differently, however they are refined."""
    text = (
        f"The outcome is not certain: a second run at another tolerance {in_words(second)}. "
        "The case is too close to a boundary of stability to tell."
    )
    if run.completed:
        run.cautions += (text,)
    else:
        run.ending = replace(run.ending, cause="numerical", message=f"{run.message} {text}")


def _without_control(request: Request, scheme: Scheme | None, accuracy: float, stalled: Run) -> Run:
    """A fixed step passes through chatter, at an error that is then estimated like any other."""
    run = at_fixed_step(request, or_default(scheme), None, allowed=min(accuracy, WARNING_LEVEL))
    text = f"{stalled.message} Error control cannot pass that, so the step was fixed instead."
    run.cautions = (text, *run.cautions)
    return run
