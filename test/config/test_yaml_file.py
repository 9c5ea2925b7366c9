import pytest
from support.fuzz import survives

from pmc_registration.config.node import OutputSettings, PairingSettings
from pmc_registration.config.registration import RegistrationSettings
from pmc_registration.config.yaml_file import read_settings

SPECS = RegistrationSettings.specs() | PairingSettings.specs() | OutputSettings.specs()
PLAIN = "voxel_size: 0.25\nthreads: 2\npairing: stamp\n"
INDENTED = "".join(f"    {line}\n" for line in PLAIN.splitlines())
ROS = f"/**:\n  ros__parameters:\n    use_sim_time: true\n{INDENTED}"
SAME = {
    "plain": PLAIN.encode(),
    "marked": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "code page": f"# Größe – in m\n{PLAIN}".encode("cp1252"),
    "as typed": b"---\nVoxel-Size:\t25e-2\n\nTHREADS: '2.0'\npairing: Stamp  # live\n",
    "json": b'{"voxel_size": 0.25, "threads": 2, "pairing": "stamp"}',
    "ros": ROS.encode(),
    "tabs": ROS.replace("  ", "\t").encode(),
    "several nodes": b"amcl:\n ros__parameters:\n  threads: 9\n"
    + f"bot:\n pmc_registration:\n  ros__parameters:\n{INDENTED}".encode(),
}


def read(folder, content):
    (folder / "settings.yaml").write_bytes(content)
    return read_settings(folder / "settings.yaml", SPECS)


@pytest.mark.parametrize("form", SAME)
def test_settings_as_people_save_them_give_the_same_values(tmp_path, form):
    assert read(tmp_path, SAME[form]) == {"voxel_size": 0.25, "threads": 2, "pairing": "stamp"}


def test_zero_and_null_unset_only_what_is_optional(tmp_path):
    settings = read(tmp_path, b"voxel_size: 0.0\ntime_budget: null\nmin_confidence: 0\npublish_tf: Off\n")
    assert settings == {"voxel_size": None, "time_budget": None, "min_confidence": 0, "publish_tf": False}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("threads: 1\nvoxelsise: 1\n", "line 2: unknown setting 'voxelsise'; did you mean 'voxel_size'"),
        (ROS.replace("voxel_size", "voxel_szie"), "line 4: .*did you mean 'voxel_size'"),
        (ROS.replace("__", "_"), "line 2: .*did you mean 'ros__parameters'"),
        ("voxel_size: 0,25\n", "must be a number, not '0,25'; write a decimal point"),
        ("voxel_size: -1\n", "line 1: voxel_size must be above 0"),
        ("threads: 1.5\n", "must be a whole number"),
        ("threads: 1\nthreads: 2\n", "line 2: threads is set twice"),
        ("threads: [1]\n", "single value"),
        ("voxel_size = 1\n", "name: value"),
        ("threads: 1\n  a: b\n", "line 2: not valid YAML"),
        ("child_frame: tür\n", "unknown code page; save the file as UTF-8"),
        ("&a {threads: *a}", "aliases"),
        ("- " * 5000, "nests deeper"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, text.encode("cp1252"))


def test_fuzzed_files_give_valid_settings_or_a_value_error(tmp_path):
    for content in SAME.values():
        for settings in survives(lambda path: read_settings(path, SPECS), tmp_path / "a.yaml", content, 80):
            assert all(SPECS[name].check(name, value) == value for name, value in settings.items())
