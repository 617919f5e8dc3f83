"""Our DDS types against bytes that Fast DDS made from the lab's own IDL."""

import json
from dataclasses import asdict

import pytest

pytest.importorskip("cyclonedds")

from pdmpc_plant.cpm_lab.dds_types import lab_types

USED = (
    "VehicleStateList",
    "VehicleState",
    "VehicleObservation",
    "VehicleCommandTrajectory",
    "VehicleCommandSpeedCurvature",
    "ReadyStatus",
    "SystemTrigger",
)


@pytest.mark.parametrize("keyed", [True, False])
@pytest.mark.parametrize("name", USED)
def test_a_type_has_the_labs_bytes(reference_data, name, keyed):
    samples = json.loads((reference_data / "reference" / "wire-samples.json").read_text())
    (sample,) = [sample for sample in samples["samples"] if sample["type"] == name]
    wire = bytes.fromhex(sample["hex"])
    decoded = getattr(lab_types(keyed), name).deserialize(wire)
    assert asdict(decoded) == sample["value"]
    assert decoded.serialize() == wire


@pytest.mark.parametrize("keyed", [True, False])
def test_types_have_bare_names_and_a_key_only_if_asked(keyed):
    command = lab_types(keyed).VehicleCommandTrajectory
    command.__idl__.populate()
    assert command.__idl_typename__ == "VehicleCommandTrajectory"
    assert command.__idl__.keyless != keyed
