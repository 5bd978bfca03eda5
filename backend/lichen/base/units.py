"""The unit of a mesh file that states none."""


def guess_unit(file: str, extent: float) -> tuple[float, str]:
    """Metres in the unit of a file that states none, and a warning. Most things are about as large as furniture."""
    metres, name = (
        (1.0, "metres") if extent <= 12 else (0.01, "centimetres") if extent <= 450 else (0.001, "millimetres")
    )
    guess = f"{file} states no unit, so it was taken to be in {name}, and {extent * metres:.3g} m long."
    return metres, f"{guess} If it is not, give the unit."
