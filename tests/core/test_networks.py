import numpy as np
import pytest

from mwbench.core.networks import Labels, flagged_bands, flagged_points, labels_of, make_network, set_labels


def test_labels_change_one_at_a_time_and_other_comments_stay():
    network = make_network([1, 2], [0, 0.5])
    assert (network.nports, labels_of(network)) == (1, Labels())
    network.comments = "serial 7"
    set_labels(network, simulated=True, plane="thru\ncentre")
    set_labels(network, simulated=False, line_impedance=True)
    assert labels_of(network.copy()) == Labels(plane="thru centre", line_impedance=True)
    assert network.comments.count("serial 7") == 1


@pytest.mark.parametrize("flags", ["00000", "11111", "10110", "01001"])
def test_flags_come_back_from_their_bands(flags):
    frequencies, flagged = np.linspace(0, 1e17 / 3, 5), np.array([flag == "1" for flag in flags])
    network = make_network(frequencies, np.zeros(5), flagged=flagged_bands(frequencies, flagged))
    assert flagged_points(network).tolist() == flagged.tolist()
