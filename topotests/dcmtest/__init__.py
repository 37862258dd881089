# SPDX-License-Identifier: GPL-2.0-or-later
"""Networks of real FRR routers with real traffic, on FRR's topotest framework.

docs/lab.md describes how to write a test with it.
"""

from .network import Network
from .tables import Nexthop, shares
from .traffic import Flow, Sample, overall
from .twin import Twin
from .waiting import wait_for

__all__ = ["Flow", "Network", "Nexthop", "Sample", "Twin", "overall", "shares", "wait_for"]
