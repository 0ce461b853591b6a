"""The analyzer page: calibration, live sweeps and the patch models."""
