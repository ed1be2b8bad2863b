"""The dark part of a night to a minute or two, quickly enough to ask it of years of nights."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from operator import attrgetter

from radguard_edge.methods import sun
from radguard_edge.model.records import Record
from radguard_edge.model.site import Site
from radguard_edge.model.time import DAY


class Darkness:
    """Takes the declination as fixed for the night: the sun's height is then a cosine."""

    def __init__(self, site: Site, night: date) -> None:
        self.midnight = sun.solar_midnight(site, night)
        self._lowest = math.sin(math.radians(sun.elevation(site, self.midnight)))
        self._highest = math.sin(math.radians(sun.elevation(site, self.midnight - DAY // 2)))

    def span(self, below: float) -> tuple[int, int]:
        """From when until when the sun is under that elevation; empty if it never is."""
        height = math.sin(math.radians(below))
        if height <= self._lowest:
            return self.midnight, self.midnight
        if height >= self._highest:
            return self.midnight - DAY, self.midnight + DAY
        share = (height - self._lowest) / (self._highest - self._lowest)
        half = round(math.acos(1 - 2 * share) / math.tau * DAY)
        return self.midnight - half, self.midnight + half


@lru_cache(maxsize=4)
def darkness_of(site: Site, night: date) -> Darkness:
    """The night's darkness, worked out once for all the steps that ask for it."""
    return Darkness(site, night)


def between(records: Sequence[Record], after: float, until: float) -> Sequence[Record]:
    """The records in (after, until]."""
    time = attrgetter("time")
    return records[bisect_right(records, after, key=time) : bisect_right(records, until, key=time)]
