"""What a running node tells its user, through the logger ``ridethrough``."""

import logging

logger = logging.getLogger("ridethrough")


class Notices:
    """Gives each kind of warning once, so that a flood of frames cannot become a flood of text."""

    def __init__(self) -> None:
        self._given: set[str] = set()

    def once(self, kind: str, text: str) -> None:
        if kind not in self._given:
            self._given.add(kind)
            logger.warning("%s", text)
