"""When a non-windup limit holds its state: the one rule, for the time loop and the Jacobians."""

from typing import Any

from powersim.jit import compiled


@compiled
def is_held(x: Any, low: Any, high: Any, push: Any) -> Any:
    """Whether x pushes against a bound that it has reached, or has no room. Also takes arrays."""
    return ((x >= high) & (push > 0)) | ((x <= low) & (push < 0)) | (low >= high)
