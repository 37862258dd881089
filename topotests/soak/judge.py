# SPDX-License-Identifier: GPL-2.0-or-later
"""How much more than its stock twin a network may lose after an event.

The rule is that no second loses more than the twin's.  There are four exceptions:

1. An event can surprise DCM, by filling or breaking a detour that is in use.  That may cost the
   traffic that DCM had moved, for one reaction time, once.  Where nothing had moved it may cost
   nothing.
2. The two sides send their hellos at different moments.  Where the IGP waits for a hello or a hold
   timer, a loss that the twin has too may therefore come a little earlier or later.
3. Two runs of one network differ a little, by a few packets in a second and by 50 ms in an outage.
4. zebra orders equal-cost next hops by chance, so the sides may hash a flow onto different ones.
   Where such a split feeds a link that is full or broken on both sides, its losses differ as two
   series of coin tosses do.
"""

import math
from dataclasses import dataclass

from dcmtest.twin import JITTER

OUTAGE_JITTER_S = 0.05
# A flow sends 40 bursts a second.  The first and the last may fall in another second on the twin.
BURSTS = 2 / 40
# Less traffic than this, in Mbit/s, is the routers' own.
CHATTER_MBPS = 0.05
# A link at this share of its capacity may overflow by the chance of a hash.
NEARLY_FULL = 0.85
DEVIATIONS = 4


@dataclass(frozen=True)
class Terms:
    """What one event may cost."""

    surprise_s: float = 0  # the reaction time; 0 if the event is no surprise
    shift_s: int = 0  # how much earlier or later than the twin the IGP may act
    reroutes: bool = False  # the IGP changes its paths


def extra_losses(ours: list[int], theirs: list[int], shift_s: int) -> list[int]:
    """The packets of each second that the twin's losses do not explain.

    theirs starts shift_s seconds before ours.
    """
    extra = []
    for second, lost in enumerate(ours):
        twin = max(theirs[second : second + 2 * shift_s + 1], default=0)
        extra.append(lost - twin if lost - twin > JITTER + BURSTS * twin else 0)
    return extra


def verdict(
    extra: list[int], terms: Terms, moved_pps: float, sent_pps: float, variance: float = 0
) -> str | None:
    """What is wrong with the extra losses after an event, or None.

    variance is that of the packets a second that equal-cost splits send to such links.  If
    half of 400 go to one, it is 400 * 0.5 * 0.5, and the sides may differ by 57 packets in a second
    or by 226 in 16 s.
    """
    chance = DEVIATIONS * math.sqrt(2 * variance)
    allowed = moved_pps * terms.surprise_s + sent_pps * OUTAGE_JITTER_S * terms.reroutes
    allowed += chance * math.sqrt(len(extra))
    if sum(extra) > allowed:
        return f"lost {sum(extra)} packets more than the twin, where {allowed:.0f} are allowed"
    worse = [second for second, lost in enumerate(extra) if lost > chance]
    if worse and worse[-1] - worse[0] > max(1, math.ceil(terms.surprise_s)):
        return f"lost more than the twin for longer than one reaction time, in seconds {worse}"
    return None


def moved_mbps(ours: dict[str, float], theirs: dict[str, float], mbps: dict[str, float]) -> float:
    """The traffic that one router sends by other links than its twin does.

    The arguments are by interface: what each side sends, and the capacity.  A router that only
    carries another's detour sends more on one link and no less on any, and has moved nothing.
    """
    more = sum(max(0, ours[name] - theirs[name]) for name in mbps)
    less = sum(max(0, theirs[name] - ours[name]) for name in mbps)
    # A link that is full on the twin was offered more than it sent.
    full = any(theirs[name] > 0.97 * mbps[name] for name in mbps)
    moved = more if full else min(more, less)
    return moved if moved > CHATTER_MBPS else 0
