# The mill flats want their lift mended by noon, which no team can do.
at_time: 2027-03-01T11:00:00Z
changes:
  - add_order:
      order:
        id: WO-121
        location: Mill flats
        qualifications: [lifts]
        service: [35, 40, 55]
        windows: [{open: 660, close: 720}]  # 11:00 to 12:00
