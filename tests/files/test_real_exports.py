import io
import json

import numpy as np
import pytest
import skrf

from mwbench.core.files import missing_parameters, read_network, write_touchstone


@pytest.fixture(scope="module")
def exports(reference_data):
    folder = reference_data / "touchstone"
    expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    assert len(expected) >= 20
    return [(name, read_network(folder / name, notes=[]), facts) for name, facts in expected.items()]


def test_every_export_reads_to_its_published_values(exports):
    for name, network, facts in exports:
        assert len(network.f) == facts["points"], name
        assert network.f[[0, -1]] == pytest.approx([facts["f_first_hz"], facts["f_last_hz"]], rel=1e-12), name
        assert facts["ports"] in (None, network.nports), name
        if facts["z0"]:
            assert network.z0[0] == pytest.approx([complex(*z) for z in facts["z0"]], rel=1e-12), name
        for trace, value in {"S11": facts["s11"], "S21": facts["s21"], **facts.get("traces", {})}.items():
            if value:
                read = network.s[0, int(trace[1]) - 1, int(trace[2]) - 1]
                assert read == pytest.approx(complex(*value), rel=1e-10), name
                assert trace not in missing_parameters(network)
        assert (len(network.noise_freq) if network.noisy else None) == facts.get("noise_points"), name


def test_every_export_survives_conversion_for_us_and_for_scikit_rf(exports, tmp_path):
    for name, network, _ in exports:
        path = tmp_path / f"clean.s{network.nports}p"
        write_touchstone(network, path)
        theirs = skrf.Network(io.StringIO(path.read_text(encoding="utf-8")), name=path.name)
        for again in (read_network(path, notes=[]), theirs):
            for field in ("f", "s", "z0"):
                assert np.array_equal(getattr(again, field), getattr(network, field)), name
            assert again.s_def == network.s_def or not network.z0.imag.any(), name
            if network.noisy:
                np.testing.assert_allclose(again.noise, network.noise, rtol=1e-9)
