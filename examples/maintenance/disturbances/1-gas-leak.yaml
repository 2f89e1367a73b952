# A new customer smells gas. Coordinates give the roads to a new place.
at_time: 2027-03-01T09:05:00Z
changes:
  - add_order:
      new_location: {id: Chip shop, latitude: 53.8115, longitude: -1.5570}
      order:
        id: WO-120
        location: Chip shop
        qualifications: [gas]
        service: [25, 30, 45]
        windows: [{open: 570, close: 720}]  # 9:30 to 12:00, in minutes since midnight
        priority: 10
