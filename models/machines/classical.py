from powersim.modeling import Parameter, Signal, Value, to_frame

from .rotor import Rotating, stator


class VoltageBehindImpedance(Rotating):
    """A voltage of constant magnitude, the set-point `efd`, behind an impedance."""

    def emf(self, delta: Signal, r: Value, x: Value) -> Signal:
        """Connect the voltage at the angle delta, and return the power that crosses the air gap."""
        vd, vq = to_frame(self.vr, self.vi, delta)
        id0, iq0 = self.start_current(vd, vq)
        e = self.setpoint("efd", start=vq + r * iq0 + x * id0)
        id, iq, p = self.terminal(delta, vd, vq, *stator(-vd, e - vq, r, x, x))
        return p + r * (id**2 + iq**2)

    def fixed_emf(self, r: Value, x: Value) -> None:
        """The same with infinite inertia: the angle is a set-point, and there is no state."""
        self.anchor()
        self.setpoint("speed", 1.0, fixed=True)
        self.input("pm", default=self.p0)
        delta = self.setpoint("delta", start=self.angle_behind(r, x))
        self.form_grid(delta)
        self.emf(delta, r, x)


class Classical(VoltageBehindImpedance):
    """Second-order machine: a constant voltage behind the transient reactance."""

    verified = "closed forms for one machine on an infinite bus"

    H = Parameter("inertia", "s", above=0)
    D = Parameter("damping", "pu", default=0)
    ra = Parameter("armature resistance", "pu", default=0, at_least=0)
    xd1 = Parameter("transient reactance", "pu", above=0)

    def declare(self) -> None:
        delta, speed = self.rotor(self.angle_behind(self.ra, self.xd1))
        self.swing(speed, self.emf(delta, self.ra, self.xd1), self.H, self.D)


class InfiniteBus(VoltageBehindImpedance):
    """A source of fixed voltage and angle, behind a reactance too small to matter."""

    verified = Classical.verified

    x = Parameter("source reactance", "pu", default=1e-6, above=0)

    def declare(self) -> None:
        self.fixed_emf(0.0, self.x)
