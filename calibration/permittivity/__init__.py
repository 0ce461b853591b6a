"""A substrate's permittivity: from the resonances of a clad sample, or from a kit's own lines."""
