# Not in the paper. N11 asks for a window that no plan can meet beside N6's new one.
at: 2600
changes:
  - change_window:
      order_id: N11
      windows: [{open: 750, close: 950}]
