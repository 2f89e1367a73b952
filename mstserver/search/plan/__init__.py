"""Changes to the plan: linking visits into routes, taking them out, and keeping or undoing the result."""
