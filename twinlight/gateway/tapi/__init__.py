"""The part of the ONF Transport API 2.1 that an orchestrator needs to order a service."""
