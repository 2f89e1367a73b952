# A week on the calendar: Ann works mornings from Monday to Wednesday, and is away on the Tuesday.
id: week
anchor: {start: 2027-03-01, unit: minute, zone: Europe/London}
period: 1440
network:
  speed: 0.5
  locations: [{id: yard, x: 0, y: 0}, {id: school, x: 5, y: 0}, {id: mill, x: 0, y: 10}]
teams:
  - id: Ann
    start: yard
    end: yard
    roster: {mon-wed: 08:00-13:00}
    exceptions: [{date: tue, off: yes}]
orders:
  - {id: boiler, location: school, service: 60, windows: [Wed 09:00-12:00]}
  - {id: meter, location: school, service: 20, date: mon, last_date: fri}
  - {id: pump, location: mill, service: 90, date: mon, windows: [10:00-12:00]}
