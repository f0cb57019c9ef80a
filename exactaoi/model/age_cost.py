"""What a slot costs at each age."""

from exactaoi.arithmetic.slot_function import SlotFunction


class AgeCost(SlotFunction):
    """f(n), as text or a sympy expression in `n`, or as a Python function. The default is the age itself."""

    def __repr__(self) -> str:
        return f"AgeCost({self})"
