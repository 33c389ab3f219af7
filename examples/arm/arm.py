"""A stand-in for a slow, flaky simulator: a robot arm with two joints.

`python arm.py SHOULDER ELBOW` takes the angles in degrees and prints how far the gripper is
from the conveyor and from the shelf, in metres.
"""

import math
import random
import sys
import time

UPPER_ARM, FOREARM = 1.0, 0.8
CONVEYOR, SHELF = (1.4, -0.4), (0.4, 1.4)

shoulder, elbow = (math.radians(float(angle)) for angle in sys.argv[1:])

time.sleep(random.uniform(0, 0.05))
if random.random() < 0.05:
    sys.exit("the solver did not converge")

gripper = (
    UPPER_ARM * math.cos(shoulder) + FOREARM * math.cos(shoulder + elbow),
    UPPER_ARM * math.sin(shoulder) + FOREARM * math.sin(shoulder + elbow),
)
print("to_conveyor =", math.dist(gripper, CONVEYOR))
print("to_shelf =", math.dist(gripper, SHELF))
