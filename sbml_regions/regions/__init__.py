"""Questions, the exact and numerical engines that answer them, and the Region result."""
