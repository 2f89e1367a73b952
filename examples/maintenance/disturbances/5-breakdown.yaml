# The electricians' van breaks down, and no other team does alarms.
at_time: 2027-03-01T12:30:00Z
changes:
  - team_out: {team_id: Electrical}
