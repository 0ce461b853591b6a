"""One module for each group of commands, each with a `register(app)`.

Every module here loads for `mwbench --help`, so numpy and the like are imported inside the commands.
"""
