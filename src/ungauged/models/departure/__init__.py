"""Local gauges' departure from a base model, which `train --base` learns."""
