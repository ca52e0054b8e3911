"""HTTP in front of the controller: the web page, REST, T-API and metrics. It keeps no state of its own."""

from twinlight.gateway.server import serving_testbed

__all__ = ["serving_testbed"]
