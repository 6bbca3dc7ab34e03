import re
from pathlib import Path

import pytest
from small_site import command

from cloudeval.errors import SettingsError
from cloudeval.settings.groups import Settings
from cloudeval.settings.loading import describe_settings, load_settings
from cloudeval.settings.site_file import load_job, template

ROOT = Path(__file__).parents[3]
SITE = '[[sites]]\nname = "a"\ninputs = ["data"]\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[filter]\nmax_dept = 1", "unknown key 'max_dept'. Did you mean 'max_depth'?"),
        ("[filtre]\nmax_depth = 1", "Did you mean 'filter'?"),
        ("[matching]\nradar-offset = 1", "Did you mean 'radar_offset', under [retrieval]?"),
        ("ouput = 'x'", "Did you mean 'output'?"),
        ("[filter]\nmax_depth = -1", "max_depth is -1.0, but must lie between"),
        ("[filter]\nmax_depth = nan", "max_depth is nan"),
        ("[filter]\nmax_depth = 'deep'", "max_depth is 'deep'"),
        ("[filter]\nmax_depth = true", "cannot be true or false"),
        ("[matching]\nwindow = 'hour'", "must be one of 'advection', 'step'"),
        ("[models]\nlead_times = '35-12'", "rising hours"),
        ("filter = 3", "must be a table"),
        ("from = 'spring'", "must be a day"),
        ("workers = 0", "1 or more"),
        (SITE + "input = []", "Did you mean 'inputs'?"),
        (SITE, "two sites have one name"),
        ("[[sites]]\nname = '../up'\ninputs = 'x'", "needs a name"),
    ],
)
def test_a_fault_in_a_site_file_is_named_with_its_cure(tmp_path, text, message):
    path = tmp_path / "site.toml"
    path.write_text(f"{text}\n{SITE}")
    with pytest.raises(SettingsError, match=re.escape(message)) as raised:
        load_job(path)
    assert str(path) in str(raised.value)


def test_the_template_with_every_line_switched_on_is_the_defaults(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(re.sub(r"(?m)^# ", "", template()), encoding="utf-16", newline="\r\n")
    assert load_job(path).sites[0].settings == load_settings(path) == Settings()


def test_a_name_with_a_decomposed_accent_is_the_same_name(tmp_path):
    (tmp_path / "s.toml").write_text(SITE.replace('"a"', '"mu\u0308nchen"'), encoding="utf-8")
    assert load_job(tmp_path / "s.toml").sites[0].name == "m\u00fcnchen"


def test_unquoted_days_are_days(tmp_path):
    (tmp_path / "s.toml").write_text("[statistics]\nfigure_days = [2021-03-01]\n")
    assert load_settings(tmp_path / "s.toml").statistics.figure_days == ("2021-03-01",)


def test_a_bad_override_stops_before_any_work(tmp_path):
    run = command("evaluate", tmp_path, "-o", tmp_path / "out", "--set", "filter.maxdepth=1")
    assert (run.exit_code, "max_depth" in run.stderr) == (2, True)


def test_the_example_file_is_valid():
    assert [site.name for site in load_job(ROOT / "docs/example-site.toml").sites] == [
        "mace-head",
        "campaign",
    ]


def test_the_manual_lists_every_setting_with_its_default():
    page = (ROOT / "docs/settings.md").read_text(encoding="utf-8")
    for _, name, default, _ in describe_settings():
        assert f"| `{name}` | {f'`{default}`' if default else 'not set'} |" in page


def test_a_site_file_as_settings_brings_its_one_sites_own(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(f"{SITE}[sites.retrieval]\nradar_offset = 3\n")
    assert load_settings(path).retrieval.radar_offset == 3
    with pytest.raises(SettingsError, match="only 'run'"):
        load_settings(ROOT / "docs/example-site.toml")
