# The paper's disturbance. In cycle 2, while the teams are at N9, N3 and N5, N6 asks for a later window.
at: 2500
changes:
  - change_window:
      order_id: N6
      windows: [{open: 650, close: 950}]
