"""The radiometer page: a guided calibration, a live strip chart and an Allan plot."""
