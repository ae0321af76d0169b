"""From gauges to a regional model."""
