"""The parts of `build_problem`, by family of rules. Each allows for what the past has used up."""
