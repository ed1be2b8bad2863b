"""A logger's columns in the units that records have, and within what a sensor can read."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from radguard_edge.config.logger import LoggerSettings
from radguard_edge.files.logger.blocks import Block
from radguard_edge.files.logger.rain import RainColumn
from radguard_edge.files.parsing.cells import find_column
from radguard_edge.files.parsing.units import SIGNAL, UNITS, Unit, parse_unit, unit_in_name
from radguard_edge.model.errors import RadguardError
from radguard_edge.model.time import DAY, HOUR

Values = list[float | None]


class Quantity(NamedTuple):
    """What a field of a record measures. The range catches a wrong unit, not bad weather."""

    unit: str
    low: float
    high: float
    fill_values: tuple[float, ...] = ()  # likely ones, beside those of any column


_IRRADIANCE = Quantity("W/m²", -200, 3000)
# An unplugged probe often reads −40, the low end of its range. A DS18B20 starts at 85.
_TEMPERATURE = Quantity("°C", -90, 200, (-40, 85, 99, 99.9, 99.99))
_QUANTITIES = {
    **dict.fromkeys(("irradiance", "clean_irradiance", "dni"), _IRRADIANCE),
    **dict.fromkeys(("lamp_temperature", "air_temperature", "cell_temperature"), _TEMPERATURE),
    "relative_humidity": Quantity("%", 0, 120),
    "soiling_ratio_pct": Quantity("%", 0, 200),
    "rain": Quantity("mm", 0, 200, (99, 99.9, 99.99)),
}
_COOL_AT_NIGHT = ("lamp_temperature", "air_temperature")
_HOTTEST_NIGHT_CELSIUS = 45  # the warmest nights on record cooled to about 44 °C
_SAMPLED_SECONDS = HOUR // 2
_LARGEST_FRACTION = 1.5
_ROWS_TO_TELL_FRACTIONS = 30


class ColumnConverter:
    """Reads one column of one file as a field of a record."""

    def __init__(
        self, field: str, scale: float, settings: LoggerSettings, rain: RainColumn
    ) -> None:
        """`scale` is W/m² for one unit of the column, or 1 if its unit is to be converted."""
        self.unit: Unit | None = None  # as the file or the settings state it
        self.peak = 0.0  # of the converted readings, followed only until it is plainly sound
        self.rows = 0
        self._hot_since: float | None = None
        self._field = field
        self._scale = scale
        self._settings = settings
        self._rain = rain if field == "rain" else None

    def read(self, block: Block, index: int, times: Sequence[float], step: int) -> Values:
        """The column's values, for rows that are `step` seconds apart."""
        if (quantity := _QUANTITIES.get(self._field)) is None:
            return block.numbers(index)
        column, cells = block.number_column(index), block.column(index)
        lowest = max([quantity.low, *(fill + 1 for fill in quantity.fill_values if fill < 0)])
        highest = min([quantity.high, *(fill - 1 for fill in quantity.fill_values if fill > 0)])
        plain = column.read_plain(cells, lowest, highest)
        raw = plain or block.numbers(index, quantity.fill_values)
        values = self._converted(raw, block, index, quantity, step)
        if self._rain:
            values = self._rain.amounts(times, values)
        if self._field in _COOL_AT_NIGHT:
            every = max(_SAMPLED_SECONDS // step, 1)
            self._note_if_never_cool(values[::every], times[::every], block, index)
        self.rows += len(values)
        if self.peak < quantity.high / 10:
            self.peak = max([self.peak, *filter(None, values)])
        if quantity.unit == "%":
            values = self._as_percent(values, block.layout.names[index], block)
        if values is plain:
            return values
        low, high = quantity.low, quantity.high
        for row in [row for row, value in enumerate(values) if value and not low <= value <= high]:
            block.skip(index, row, f"outside {low} to {high} {quantity.unit}")
            values[row] = None
        return values

    def _note_if_never_cool(
        self, values: Values, times: Sequence[float], block: Block, index: int
    ) -> None:
        """Warns of a temperature that is too high for °C through a whole day and night."""
        for time, value in zip(times, values, strict=True):
            if value is None:
                continue
            if value <= _HOTTEST_NIGHT_CELSIUS:
                self._hot_since = None
            elif self._hot_since is None:
                self._hot_since = time
            elif abs(time - self._hot_since) > DAY:
                block.skipped.note(
                    f"{block.layout.names[index]!r} stays above {_HOTTEST_NIGHT_CELSIUS} °C for a "
                    "whole day and night. If it is in °F, set that unit in logger.units."
                )
                return

    def _converted(
        self, values: Values, block: Block, index: int, quantity: Quantity, step: int
    ) -> Values:
        if self._scale != 1:
            return [value and value * self._scale for value in values]
        self.unit = unit = self._stated_unit(block, index, quantity.unit)
        if unit is None or unit.base != quantity.unit or unit.name == quantity.unit:
            return values
        if unit.name == "K" and 0 < max(filter(None, values), default=0) < quantity.high / 2:
            return values  # as in "T_K", for a thermocouple of type K
        return [None if value is None else unit.to_base(value, step) for value in values]

    def _stated_unit(self, block: Block, index: int, base: str) -> Unit | None:
        """The unit in the settings, else the one in the file."""
        name = block.layout.names[index]
        for key, text in (self._settings.units or {}).items():
            if find_column([name], key) is not None:
                return _given_unit(key, text, base)
        unit = self._unit_in_file(block, index, base)
        if unit and unit.name.startswith("0.1 "):  # a header may mean the resolution
            block.skipped.note(
                f"{name!r} is read in units of {unit.name}, so its numbers are divided by 10. If "
                "that is wrong, set its unit in logger.units."
            )
        return unit

    def _unit_in_file(self, block: Block, index: int, base: str) -> Unit | None:
        """The unit in the cells, else in the header, else in the column's name."""
        name, written = block.layout.names[index], block.layout.units[index]
        bases = (base, SIGNAL) if base == _IRRADIANCE.unit else (base,)
        unit = block.number_column(index).unit or parse_unit(written)
        if unit and unit.base in bases:
            return unit
        if unit and len(unit.name) > 1:
            block.skipped.note(
                f"{name!r} is read as {base}, but the file says that it is in {unit.name}. Check "
                "that this is the right column."
            )
        if unit := unit_in_name(f"unit {written}", *bases):  # such as "Avg degF"
            return unit
        unit = unit_in_name(name, *bases)
        if unit and unit.name == "°F" and not re.search("(?i)[°º˚℉]|deg|fahr", name):
            block.skipped.note(
                f"{name!r} is read as °F because of its name. If that is wrong, set its unit in "
                "logger.units."
            )
        return unit

    def _as_percent(self, values: Values, name: str, block: Block) -> Values:
        """Fractions as per cent. A workbook holds 55 % as 0.55."""
        if self._field == "soiling_ratio_pct":
            if "loss" not in name.lower():
                return [v and (v * 100 if v <= _LARGEST_FRACTION else v) for v in values]
            if not (self.unit and self.unit.base == "%"):
                raise RadguardError(
                    f"{block.skipped.path}: {name!r} is a loss, but the file does not say whether "
                    "it is in per cent or a fraction. Set its unit under [logger], like units = "
                    f'{{ "{name}" = "%" }}.'
                )
            return [None if value is None else 100 - value for value in values]
        if 0 < self.peak <= _LARGEST_FRACTION and self.rows >= _ROWS_TO_TELL_FRACTIONS:
            block.skipped.note(f"{name!r} is never much above 1, so it is read as a fraction.")
            return [value and value * 100 for value in values]
        return values


def _given_unit(column: str, text: str, base: str) -> Unit:
    unit = parse_unit(text)
    if unit is None or unit.base != base:
        known = ", ".join(each.name for each in UNITS if each.base == base)
        scale = " For mV or A, set columns.scale instead." * (base == _IRRADIANCE.unit)
        raise RadguardError(
            f'logger.units gives "{text}" for {column!r}. Use one of {known}.{scale}'
        )
    return unit
