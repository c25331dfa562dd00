"""Designs that many tests share. Each is searched for once in a process."""

from functools import cache

import ridethrough as rt

SCHEMES = ("auto-range", "two-way", "ack", "ack-free")


@cache
def _designed(plant, options):
    return rt.design(plant, **dict(options))


def designed(plant="batch-reactor", **options):
    """`rt.design` of an embedded plant. method="paper" takes 0.1 s, and the tuned default a few seconds."""
    return _designed(plant, tuple(sorted(options.items())))
