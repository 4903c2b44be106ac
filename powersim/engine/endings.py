"""The loop's outcomes in words."""

from powersim.engine.compiled.step import Outcome
from powersim.engine.run import Ending
from powersim.engine.stepper import Stepper


def describe(outcome: Outcome, stepper: Stepper) -> Ending:
    """What was seen, and where."""
    when, culprit = f"at t = {stepper.time:.6g} s", stepper.culprit
    dae, at_bus = stepper.point.dae, culprit.startswith("bus.")
    place = f"bus {culprit.split('.')[1]}" if at_bus else culprit
    match outcome:
        case Outcome.DONE:
            return Ending()
        case Outcome.POLE_SLIP:
            rotor = stepper.furthest_rotor()
            text = f"Lost synchronism {when}: {rotor.rpartition('.')[0]} has slipped a pole."
            return Ending("lost-synchronism", rotor, text)
        case Outcome.UNBOUNDED:
            return Ending("diverged", culprit, f"Diverged {when}, most of all in {culprit}.")
        case Outcome.STALLED if culprit:
            text = f"A switch in {culprit} chatters {when}: it turns back as soon as it has acted."
            return Ending("stalled", culprit, text)
        case Outcome.STALLED:
            return Ending("stalled", "", f"The steps are too short {when} to reach the end.")
        case Outcome.INTERFACE_UNSETTLED:
            text = (
                f"The perfect interface did not settle {when}, however often the step was repeated."
            )
            return Ending("interface-unsettled", culprit, text)
        case Outcome.NO_STAGE_SOLUTION if dae.index[culprit] < dae.nx:
            text = f"Newton's method found no solution {when}; the mismatch is largest in {place}."
            return Ending("diverged", culprit, text)
        case _:
            text = f"The network has no solution {when}; the mismatch is largest at {place}."
            return Ending("no-network-solution", culprit, text)
