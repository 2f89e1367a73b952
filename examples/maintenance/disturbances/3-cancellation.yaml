# The garden centre puts off its new sockets.
at_time: 2027-03-01T10:30:00Z
changes:
  - cancel_order: {order_id: WO-118}
