"""Real packets on real Open vSwitch. docs/testbed.md describes the parts."""

from emulation.testbed.testbed import Testbed

__all__ = ["Testbed"]
