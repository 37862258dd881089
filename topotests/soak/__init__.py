# SPDX-License-Identifier: GPL-2.0-or-later
"""The parts of test_soak.py: a random network, random episodes, and the judging of each second."""
