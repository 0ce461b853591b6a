"""A Yee solver for one frequency, on a quarter of a mirror-symmetric structure.

Units: lengths in m, time as c t in m, H multiplied by the impedance of free space. Field arrays are
indexed [z, component, ..., y, x].
"""
