import pytest
import yaml

from icualarms.errors import InputError
from icualarms.forecast.plan import chosen_models
from icualarms.planning.datasets import data_sets
from icualarms.planning.settings import default_settings, load_settings
from icualarms.runtime.paths import workflow_root


def read(*parts):
    return yaml.safe_load(workflow_root().joinpath(*parts).read_text())


def differences(config, schema, file, path=""):
    """Keys that only the config, or only the schema, has."""
    if "$ref" in schema:
        name, _, pointer = schema["$ref"].partition("#")
        file = name or file
        schema = read("workflow", "schemas", file)
        for part in filter(None, pointer.split("/")):
            schema = schema[part]
    if not isinstance(config, dict) or schema.get("additionalProperties") is not False:
        return []
    known = schema.get("properties", config)
    found = [f"{path}{key}" for key in config.keys() ^ known.keys()]
    for key in config.keys() & schema.get("properties", {}).keys():
        found += differences(config[key], known[key], file, f"{path}{key}.")
    return found


def test_config_and_schema_have_the_same_keys():
    config, schema = default_settings(), {"$ref": "config.schema.yaml"}
    assert differences(config, schema, "") == []
    del config["forecast"]["network"]["hidden"]
    assert differences(config, schema, "") == ["forecast.network.hidden"]


def test_the_data_decides_the_preset(tmp_path):
    simulated, real = load_settings(), load_settings({"mimic2": tmp_path})
    assert (simulated["preset"], simulated["simulated"]) == ("quick", True)
    assert (real["preset"], real["simulated"]) == ("paper", False)
    assert not load_settings(read("config", "open-data.yaml"))["simulated"]


def test_named_sets_join_the_short_forms_and_keep_their_names_as_text(tmp_path):
    ward = {"path": tmp_path, "role": "test", "columns": {"stay": "007", "hr": "nan"}}
    settings = load_settings({"chartevents": tmp_path, "vital_sets": {2019: ward, "off": None}})
    sets = data_sets(settings, "vital_sets")
    assert {name: (data.role, data.folder) for name, data in sets.items()} == {
        "chartevents": ("train", ""),
        "2019": ("test", "sets/2019/"),
    }
    assert sets["2019"].options == {"columns": ward["columns"]}
    assert not data_sets(settings, "alarm_sets")


def test_the_users_value_beats_the_presets():
    assert load_settings({"preset": "quick", "forecast": {"folds": "4"}})["forecast"]["folds"] == 4


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"chartevent": "x"}, "unknown key 'chartevent'. Did you mean 'chartevents'"),
        ({"forecast": {"lag": [12]}}, "unknown key 'forecast.lag'. Did you mean 'lags'"),
        ({"forecast": {"per_model": {"GR_01_n": {"hiden": 3}}}}, "Did you mean 'hidden'"),
        ({"forecast": {"models": ["GRU_01_n"]}}, "model 'GRU_01_n'. Did you mean 'GR_01_n'"),
        ({"forecast": {"folds": 1}}, "forecast.folds: 1 is less than the minimum"),
        ({"alarm_sets": {"a": "absent"}}, r"absent: no such file .*alarm_sets\.a"),
        ({"alarm_sets": {"a/b": "."}}, "'a/b' is no valid name under alarm_sets"),
        ({"vital_sets": {"a": {"path": ".", "role": "tests"}}}, "Did you mean 'test'"),
        ({"vital_sets": {"a": {"role": "test"}}}, "vital_sets.a: 'path' is a required"),
        ({"mimic2": ".", "alarm_sets": {"mimic2": "."}}, "mimic2 is set twice"),
        ({"preset": "quik"}, "Did you mean 'quick'"),
        ({"chartevents": "absent.csv"}, "absent.csv: no such file"),
    ],
)
def test_a_wrong_setting_is_named(config, message):
    with pytest.raises(InputError, match=message):
        chosen_models(load_settings(config)["forecast"])
