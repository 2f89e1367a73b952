"""Planning over several cycles. The engines know nothing of days.

`span` merges some cycles into one `Day`, in which a team in a cycle is one vehicle and an order's days are
its windows, and splits the result. `cycles` says which cycles a change can reach. On those two stand
`opening` (first plans, and the backlog), `placing` (verdicts), `carrying` (after facts) and `rolling` (as
time passes).
"""
