"""openEMS's speed on a quarter cell of coated cones. `peer.run_script` gives the case as JSON, in metres.

openEMS prints its own speed, which leaves out setting up. The top is its perfectly matched layer, since a
Mur boundary would reflect the grating lobes. Nothing is recorded.
"""

import json
import sys
import tempfile

import numpy as np
from openems_probe import ContinuousStructure, openEMS
from peer import answer

EPS0, MU0 = 8.8541878128e-12, 1.25663706212e-6


def add_cone(material, tip, case, priority):
    """As nested cylinders, a cell apart in radius, which is how the grid would staircase it."""
    cell, slope = case["spacings"][0], case["slope"]
    for radius in np.arange(cell / 2, tip * slope, cell):
        material.AddCylinder([0, 0, 0], [0, 0, tip - radius / slope], radius, priority=priority)


def run(case, folder):
    structure = ContinuousStructure()
    grid = structure.GetGrid()
    for axis, count, cell in zip("xyz", case["nodes"], case["spacings"], strict=True):
        grid.SetLines(axis, np.arange(count) * cell)
    omega = 2 * np.pi * case["frequency"]
    (eps, eps_loss), (mu, mu_loss) = case["eps"], case["mu"]
    losses = {"kappa": omega * EPS0 * eps_loss, "sigma": omega * MU0 * mu_loss}
    add_cone(structure.AddMaterial("coating", epsilon=eps, mue=mu, **losses), case["coating_tip"], case, 1)
    add_cone(structure.AddMetal("metal"), case["metal_tip"], case, 2)
    width, height = (
        (case["nodes"][0] - 1) * case["spacings"][0],
        (case["nodes"][2] - 11) * case["spacings"][2],
    )
    structure.AddExcitation("wave", 0, [0, 1, 0]).AddBox([0, 0, height], [width, width, height])

    solver = openEMS(NrTS=case["steps"], EndCriteria=0)
    solver.SetCSX(structure)
    solver.SetGaussExcite(case["frequency"], case["frequency"])
    solver.SetBoundaryCond(["PMC", "PMC", "PEC", "PEC", "PEC", "PML_8"])
    solver.Run(folder, numThreads=case["threads"], verbose=0)


if __name__ == "__main__":
    case = json.loads(sys.argv[1])
    with tempfile.TemporaryDirectory() as folder:
        run(case, folder)
    answer(None)
