"""A Warren truss of 23 bars and 24 m, by the stiffness method. Units are N and m."""

import numpy as np

# Seven nodes in the bottom chord and six in the top one, in the order of their x.
NODES = np.array([(2.0 * i, 2.0 * (i % 2)) for i in range(13)])
CHORDS = [(i, i + 2) for i in range(11)]
DIAGONALS = [(i, i + 1) for i in range(12)]
# Node 0 is pinned, and node 12 is on rollers.
FREE = [dof for dof in range(26) if dof not in (0, 1, 25)]
MIDDLE = 6


def deflection(E1, A1, E2, A2, P1, P2, P3, P4, P5, P6):
    """At mid-span, downwards. 1 stands for the chords and 2 for the diagonals."""
    stiffness = np.zeros((26, 26))
    for bars, rigidity in ((CHORDS, E1 * A1), (DIAGONALS, E2 * A2)):
        for i, j in bars:
            along = NODES[j] - NODES[i]
            stretch, dofs = np.r_[-along, along], [2 * i, 2 * i + 1, 2 * j, 2 * j + 1]
            stiffness[np.ix_(dofs, dofs)] += rigidity * np.outer(stretch, stretch) / np.hypot(*along) ** 3
    loads, displacements = np.zeros((2, 26))
    loads[3::4] = -np.array([P1, P2, P3, P4, P5, P6])
    displacements[FREE] = np.linalg.solve(stiffness[np.ix_(FREE, FREE)], loads[FREE])
    return -displacements[2 * MIDDLE + 1]
