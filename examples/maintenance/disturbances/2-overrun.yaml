# The bakery's cold room needs a new fan.
at_time: 2027-03-01T09:50:00Z
changes:
  - overrun: {order_id: WO-105, remaining: [10, 15, 20]}
