"""Planning over several cycles. The engines know nothing of days.

`span` merges some cycles into one `Day`, in which a team in a cycle is one vehicle and an order's days are
its windows, and splits the result; `members`, `merging` and `shifting` are its parts. `cycles` says which
cycles a change can reach. On those stand:

- `creation` and `opening`, which plan cycles for the first time, and `rolling`, for the passing of time;
- `routing` and `standing`, which send a change to its plans, and `one_cycle`, which applies it there;
- `requests`, `series` and `placing`, which give verdicts over several cycles;
- `carrying` and `reported`, for what a fact means to later cycles.
"""
