"""The swing equation, which every machine shares."""

from powersim.modeling import Machine, Signal, Value


class Rotating(Machine):
    """A machine with one rigid rotor."""

    def rotor(self, delta0: Value) -> tuple[Signal, Signal]:
        """Declare the angle and the speed. The model then gives the speed its derivative."""
        delta, speed = self.angle("delta", delta0), self.state("speed", 1.0)
        self.form_grid(delta)
        self.derivative(delta, self.omega0 * (speed - 1))
        return delta, speed

    def start_current(self, vd: Signal, vq: Signal) -> tuple[Signal, Signal]:
        """For use in a `start`: the id and iq of the power flow."""
        p, q = self.p0 / self.v0**2, self.q0 / self.v0**2
        return p * vd + q * vq, p * vq - q * vd

    def swing(self, speed: Signal, pe: Signal, H: Signal, D: Signal) -> None:
        """The swing equation written in power: 2H speed' = pm - pe - D (speed - 1)."""
        pm = self.input("pm", start=self.p0)
        self.derivative(speed, (pm - pe - D * (speed - 1)) / (2 * H))


def stator(ed: Signal, eq: Signal, ra: Value, xd: Value, xq: Value) -> tuple[Signal, Signal]:
    """The currents id and iq that the voltages ed and eq drive through the stator's impedance."""
    det = ra * ra + xd * xq
    return ed * (ra / det) + eq * (xq / det), eq * (ra / det) - ed * (xd / det)
