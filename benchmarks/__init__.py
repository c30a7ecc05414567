"""Speed measurements. Run them with ``make benchmarks``."""
