from pathlib import Path

import pytest

from decomp import InputError

BAKERY = Path(__file__).parents[3] / "examples" / "bakery.py"


@pytest.mark.parametrize(
    ("line", "meant"),
    [
        ("slove tire", "solve"),
        ("--verison", "--version"),
        ("solve tire --metod ph", "--method"),
        ("solve --metod ph tire", "--method"),
        ("solve tire --time_limit=5", "--time-limit"),
        ("solve tire --ranks 2", "-n"),
        ("saa tire --sampels 5", "--samples"),
        ("rank ratings.csv --jsno out.json", "--json"),
        ("solve BAKERY --gpa 0.1", "--gap"),
        ("slurm tire --partiton short", "--partition"),
        ("slurm tire --metod ph", "--method"),
        ("slurm tire --method bendrs", "benders"),
        ("slurm slove tire", "solve"),
        ("solve tire --method extensiv", "extensive"),
        ("check recovery --sampling sobl", "sobol"),
        ("reduce tire --to 3 --reduction clustr", "cluster"),
        ("pareto recovery --method augmecon", "augmecon2"),
        ("export recovery --out x --format smp", "smps"),
        ("check tyre", "tire"),
        ("check my-plnat.toml", "my-plant.toml"),
        ("check my-plant", "my-plant.toml"),
    ],
)
def test_the_nearest_word_is_suggested(run, line, meant):
    Path("my-plant.toml").touch()
    with pytest.raises(InputError) as raised:
        run(*(BAKERY if word == "BAKERY" else word for word in line.split()))
    assert str(raised.value).endswith(f'Did you mean "{meant}"?')


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve tire --foo", 'unknown option "--foo". See `decomp solve --help`'),
        ("--quiet solve tire", "Options follow the command"),
        ("solve --crops 3 farmer.py", "A module's own options follow MODEL"),
        ("solve tire -q -v", "--quiet or --verbose, not both"),
    ],
)
def test_without_a_near_word_the_message_says_what_to_do(run, line, message):
    with pytest.raises(InputError, match=message):
        run(*line.split())
