"""Puts orders into routes: lists the gaps with a bound on each, then tries the best of them exactly."""
