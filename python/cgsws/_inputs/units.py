"""Physical units: taking them off, converting between them, and putting them back."""

from contextlib import suppress
from typing import Any

import numpy as np

from .._setup.warnings import warn
from .arrays import is_instance


class Units:
    """Units known only by name, as in a NetCDF attribute. The empty name is none at all."""

    def __init__(self, name: object = "") -> None:
        self.name = name if isinstance(name, str) else ""

    def attach(self, values: Any) -> Any:
        return values

    def of_spread(self) -> "Units":
        """A difference has other units than a reading, where zero is arbitrary."""
        return self

    def per(self, unit: str, order: int) -> "Units":
        """Those of a derivative by a time in this unit, which may be empty."""
        if not (self.name and unit):
            return self
        if unit.isalpha() and "/" not in self.name:
            return Units(f"{self.name} {unit}-{order}")
        above, *below = unit.split("/")  # astropy reads no slash within brackets
        return Units(" ".join([*below * order, self.name]) + f"/({above.strip()})" * order)

    def parse(self, other: "Units") -> Any:
        """`other` as a unit of this one's library, or None if that does not know it."""
        return None

    def ratio(self, source: Any, target: Any) -> float:
        """The size of a step of one `source` in steps of `target`, both from `parse`."""
        raise NotImplementedError

    def _time_unit(self, name: str) -> Any:
        if (unit := self.parse(Units(name))) is None:
            raise ValueError(f"the unit of time, {name!r}, is unknown to the library of y's units")
        return unit


class AstropyUnits(Units):
    def __init__(self, unit: Any) -> None:
        super().__init__(str(unit))
        self.unit = unit

    def attach(self, values: Any) -> Any:
        return values << self.unit

    def of_spread(self) -> Units:
        return type(self)(self._step(self.unit))

    def per(self, unit: str, order: int) -> Units:
        return type(self)(self._step(self.unit) / self._time_unit(unit) ** order)

    def parse(self, other: Units) -> Any:
        from astropy import units

        if isinstance(other, AstropyUnits):
            return other.unit
        unit = units.Unit(other.name, parse_strict="silent")
        return None if isinstance(unit, units.UnrecognizedUnit) else unit

    def ratio(self, source: Any, target: Any) -> float:
        from astropy import units

        ends = np.arange(2.0) << self._step(source)
        return float(np.ptp(ends.to_value(self._step(target), units.temperature())))

    @staticmethod
    def _step(unit: Any) -> Any:
        return getattr(unit, "function_unit", unit)  # magnitudes differ by plain mag


class ColumnUnits(AstropyUnits):
    """A table's column carries its unit as a label, and mixes freely with plain arrays."""

    def attach(self, values: Any) -> Any:
        from astropy.table import Column

        return Column(values, unit=self.unit, copy=False) if np.ndim(values) else values


class PintUnits(Units):
    def __init__(self, quantity: Any) -> None:
        super().__init__(f"{quantity.units:~C}")
        self.unit, self._make = quantity.units, type(quantity)

    def attach(self, values: Any) -> Any:
        return self._make(values, self.unit)

    def of_spread(self) -> Units:
        return PintUnits(self._step(self.unit))

    def per(self, unit: str, order: int) -> Units:
        step = self._step(self.unit)
        if unit and self._log_gain(self.unit):
            raise ValueError(f"pint has no unit for {self.name} per {unit}; pass y's magnitude")
        return PintUnits(step / self._make(1.0, self._time_unit(unit)) ** order if unit else step)

    def parse(self, other: Units) -> Any:
        name = str(other.unit) if type(other) is PintUnits else other.name
        try:
            return self._make(1.0, name).units
        except Exception:  # pint's parser raises many kinds
            return None

    def ratio(self, source: Any, target: Any) -> float:
        gains = self._log_gain(source), self._log_gain(target)
        if not any(gains):
            return float(self._step(source).m_as(self._step(target).units))
        if not all(gains) or not (source.dimensionless or source.is_compatible_with(target)):
            raise ValueError("a step on a logarithmic scale has no fixed size on another")
        return gains[0] / gains[1]

    def _step(self, unit: Any) -> Any:
        one = self._make(1.0, unit)  # pint has no difference of decibels
        return one if self._log_gain(unit) else one - self._make(0.0, unit)

    def _log_gain(self, unit: Any) -> float:
        """The logarithm of the factor that one step stands for, or 0 on a linear scale."""
        levels = self._make(np.arange(3.0), unit).to_root_units().magnitude
        is_linear = np.isclose(levels[2] - levels[1], levels[1] - levels[0], rtol=1e-6, atol=0)
        return 0.0 if is_linear else float(np.log(levels[1] / levels[0]))


NO_UNITS, SECONDS = Units(), Units("s")


def split_units(y: Any, name: str) -> tuple[Any, Units]:
    """The bare values, and their units. A list of quantities takes the units of its first."""
    if isinstance(y, list | tuple):
        return _split_list(y, name)
    if is_instance(y, "pint", "Quantity"):
        return y.magnitude, PintUnits(y)
    if is_instance(y, "astropy.units", "Quantity"):
        return y.value, AstropyUnits(y.unit)
    if is_instance(y, "astropy.table", "Column", "MaskedColumn") and y.unit is not None:
        return y.data, ColumnUnits(y.unit)
    if is_instance(y, "astropy.nddata", "NDData") and y.unit is not None:
        return y, AstropyUnits(y.unit)
    return y, Units(getattr(y, "units", ""))


def conversion(source: Units, target: Units, name: str) -> float:
    """The factor that takes a spread, such as noise, from the units of `name` to the data's."""
    if not source.name or source.name == target.name:
        return 1.0
    if not target.name:
        if type(source) is not Units:
            warn(f"{name} is in {source.name} but y has no units, so its numbers stand as they are")
        return 1.0
    for library in (target, source):
        pair = library.parse(source), library.parse(target)
        if pair[0] is not None and pair[1] is not None:
            with suppress(TypeError, ValueError):
                return library.ratio(*pair)
    raise ValueError(f"{name} is in {source.name}, which cannot be converted to {target.name}")


def _split_list(items: Any, name: str) -> tuple[Any, Units]:
    kinds = set(map(type, items))
    if all(issubclass(kind, int | float | np.generic) or kind is np.ndarray for kind in kinds):
        return items, NO_UNITS
    pairs = [split_units(item, name) for item in items]
    units = next((own for _, own in pairs if own.name), NO_UNITS)
    if all(own.name in ("", units.name) for _, own in pairs) or type(units) is Units:
        return [values for values, _ in pairs], units
    try:
        converted = [own.attach(values).to(units.parse(units)) for values, own in pairs]
    except (AttributeError, TypeError, ValueError):
        names = ", ".join(sorted({own.name or "none" for _, own in pairs}))
        raise ValueError(f"{name} mixes units that cannot be converted: {names}") from None
    return [split_units(item, name)[0] for item in converted], units
