"""From a network to its moment equations: reduction, then one module a closure."""
