"""The model file of `radguard adapt`: a few lines of TOML."""

import tomllib
from pathlib import Path

import msgspec

from radguard_edge.config.replacing import replace_file
from radguard_edge.config.text_files import read_small_file
from radguard_edge.model.angle_model import AngleModel
from radguard_edge.model.errors import RadguardError

VERSION = 1
MAX_BYTES = 1 << 16
_KEY = "angle_model_version"
_FIX = "Write it again with `radguard adapt fit`."


def write_angle_model(path: Path, model: AngleModel) -> None:
    """Saves a model in one step, because a running station may be reading the file."""
    text = f"""\
# How the loss to dust grows with the incidence angle. Written by `radguard adapt fit`.
# With r the soiling ratio at the reference angle and x = (angle - reference_angle) / 90,
# the ratio under a clear sky is r * (1 - (1 - r) * (c1 x + c2 x^2 + c3 x^3)).
{_KEY} = {VERSION}
station = "{model.station}"
first_day = {model.first_day}
last_day = {model.last_day}
days = {model.days}  # sunny days in the fit
reference_angle = {model.reference_angle}  # degrees
reference_turbidity = {model.reference_turbidity}  # Linke; hazier skies damp the effect
lowest_ratio = {model.lowest_ratio}  # the dirtiest level in the fit
angle_range = {list(model.angle_range)}  # degrees in the fit
below = {list(model.below)}  # c1, c2 under the reference angle
above = {list(model.above)}  # c1, c2, c3 over it
"""
    try:
        replace_file(path, text.encode())
    except OSError as error:
        raise RadguardError(f"{path}: {error.strerror}. Choose another place.") from None


def read_angle_model(path: Path) -> AngleModel:
    text = read_small_file(path, "an angle model", MAX_BYTES)
    try:
        table = tomllib.loads(text)
        _check_version(path, table.pop(_KEY, None))
        return msgspec.convert(table, AngleModel, strict=False)
    except (ValueError, RecursionError) as error:
        cause = str(error).replace("`$.", "`").replace("Object ", "")
        raise RadguardError(f"{path}: the angle model is damaged ({cause}). {_FIX}") from None


def _check_version(path: Path, version: object) -> None:
    if isinstance(version, int) and version > VERSION:
        raise RadguardError(
            f"{path}: the angle model has version {version}, but this release reads only version "
            f"{VERSION}. Upgrade radguard-edge, or fit the model again with this release."
        )
    if version != VERSION:
        raise RadguardError(
            f"{path}: this is not an angle model, because it has no line {_KEY} = {VERSION}. {_FIX}"
        )
