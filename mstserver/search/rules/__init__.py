"""The rules of the array problem, one family in each file: what holds, and what it costs."""
