# The paper's base routes.
U1: [N9, N10, N4]
U2: [N3, N11]
U3: [N5, N6, N7, N8, N2]
