# Minutes since the start of the day. A list of three is at best, most likely and at worst.
id: north
network:
  locations: [{id: base}, {id: school}, {id: mill}]
  edges:
    - {origin: base, destination: school, time: [8, 10, 15], both_ways: true}
    - {origin: base, destination: mill, time: [18, 20, 25], both_ways: true}
    - {origin: school, destination: mill, time: 12}
teams:
  - {id: fitters, qualifications: [gas], start: base, end: base}
  - {id: electricians, qualifications: [wiring], start: base, end: base}
orders:
  - id: boiler
    location: school
    qualifications: [gas]
    service: [20, 20, 30]
    windows: [{open: 50, close: 100}]
  - id: pump
    location: mill
    qualifications: [gas, wiring]
    service: 45
