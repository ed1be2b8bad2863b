"""Opening an installed station's page to phones: its password, its address and a Wi-Fi hotspot.

Each step keeps what is already there, so the installer can run any number of times.
"""

import configparser
import os
import re
import secrets
import uuid
from pathlib import Path
from typing import NamedTuple

import tomlkit
from tomlkit.exceptions import TOMLKitError

from radguard_edge.config.load import MAX_BYTES, load_settings, parse_settings
from radguard_edge.config.outputs import WebSettings
from radguard_edge.config.replacing import replace_file
from radguard_edge.config.text_files import read_password_lines, read_small_file
from radguard_edge.model.errors import RadguardError
from radguard_edge.web.access import CREDENTIAL, MAX_PASSWORD_BYTES
from radguard_edge.web.addresses import EVERY_ADDRESS, is_loopback

# Both are relative to the root of the file system.
PASSWORD_FILE = Path("etc/credstore", CREDENTIAL)
HOTSPOT_PROFILE = Path("etc/NetworkManager/system-connections/radguard-hotspot.nmconnection")

_HOTSPOT_ADDRESS = "10.42.0.1"  # NetworkManager's own choice for a shared connection
_MAX_SSID_BYTES = 32
# No two of these look alike. Sixteen of them hold 79 bits.
_PASSWORD_CHARACTERS = "abcdefghjkmnpqrstuvwxyz23456789"
_PROFILE = """\
[connection]
id=radguard-hotspot
uuid={uuid}
type=wifi
# The lowest priority, so that the Pi prefers any Wi-Fi network that it knows.
autoconnect-priority=-999
autoconnect-retries=0

[wifi]
mode=ap
band=bg
ssid={ssid}

[wifi-security]
key-mgmt=wpa-psk
proto=rsn;
pairwise=ccmp;
group=ccmp;
psk={password}
# 1 means off. Some Pis cannot start a hotspot with protected management frames.
pmf=1
wps-method=1

[ipv4]
method=shared
address1={address}/24

[ipv6]
method=disabled
"""


class Hotspot(NamedTuple):
    """What a phone needs to join the station's Wi-Fi, and the station's address in it."""

    name: str
    password: str
    address: str


def new_password() -> str:
    """A random password that is easy to type on a phone: four groups of four characters."""
    groups = ("".join(secrets.choice(_PASSWORD_CHARACTERS) for _ in range(4)) for _ in range(4))
    return "-".join(groups)


def installed_password(web: WebSettings, root: Path) -> str | None:
    """The password that the page's unit asks for, if it has one."""
    for path in (root / PASSWORD_FILE, web.password_file):
        if path and path.exists() and (lines := read_password_lines(path, MAX_PASSWORD_BYTES)):
            return lines[0]
    return None


def open_page(station_file: Path, root: Path) -> None:
    """Gives the page a password if it has none, and then takes it off loopback."""
    web = load_settings(station_file).web
    if installed_password(web, root) is None:
        write_secret(root / PASSWORD_FILE, f"{new_password()}\n")
    if is_loopback(web.host):
        _listen_everywhere(station_file.resolve())


def add_hotspot(station_file: Path, root: Path) -> None:
    """Writes NetworkManager's profile for a WPA2 hotspot, unless it exists."""
    settings = load_settings(station_file)
    if (root / HOTSPOT_PROFILE).exists():
        return
    if settings.web.host not in (*EVERY_ADDRESS, _HOTSPOT_ADDRESS):
        raise RadguardError(
            f"{station_file}: the page listens only on {settings.web.host}, so a phone on the "
            'hotspot could not reach it. Set host = "0.0.0.0" under [web].'
        )
    ssid = f"radguard-{settings.station.id}"[:_MAX_SSID_BYTES]
    values = {"uuid": uuid.uuid4(), "password": new_password(), "address": _HOTSPOT_ADDRESS}
    write_secret(root / HOTSPOT_PROFILE, _PROFILE.format(ssid=ssid, **values))


def installed_hotspot(root: Path) -> Hotspot | None:
    """The hotspot as its profile stands now, if there is one that this user may read."""
    profile = configparser.ConfigParser(interpolation=None, strict=False)
    try:
        profile.read(root / HOTSPOT_PROFILE, encoding="utf-8")
        name, password = profile.get("wifi", "ssid"), profile.get("wifi-security", "psk")
    except (configparser.Error, UnicodeError):
        return None
    address = profile.get("ipv4", "address1", fallback=_HOTSPOT_ADDRESS).partition("/")[0]
    return Hotspot(_unescaped(name).replace("\\;", ";"), _unescaped(password), address)


def write_secret(path: Path, text: str) -> None:
    """Writes a file that only its owner can read. A power cut leaves it whole or absent."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    replace_file(path, text.encode(), 0o600)


def _unescaped(value: str) -> str:
    """A value of a NetworkManager profile, without the escapes for a space and a backslash."""
    return re.sub(r"\\([s\\])", lambda found: found[1].replace("s", " "), value)


def _listen_everywhere(station_file: Path) -> None:
    """Sets web.host, and keeps every other line and comment of the file."""
    try:
        document = tomlkit.parse(read_small_file(station_file, "a station file", MAX_BYTES))
    except TOMLKitError:
        raise RadguardError(
            f'{station_file} cannot be edited automatically. Set host = "0.0.0.0" under [web].'
        ) from None
    document.setdefault("web", tomlkit.table())["host"] = "0.0.0.0"
    text, before = tomlkit.dumps(document), station_file.stat()
    parse_settings(text, station_file)
    replace_file(station_file, text.encode(), before.st_mode)
    os.chown(station_file, before.st_uid, before.st_gid)
