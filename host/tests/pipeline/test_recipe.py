import pytest

from myoforge.errors import MyoforgeError
from myoforge.pipeline import Recipe, bundled_recipes, load_recipe

TEXT = """# Prüfung
ignore_labels = [0]
filter = "notch=50,band=20-200"

[segments]
window = "200 ms"
hop = 50

[features]
names = ["Hudgins", "wamp:0.1"]

[model]
kind = "mlp"
hidden = [8]
"""


def load(tmp_path, content):
    path = tmp_path / "mine.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_recipe(path)


def test_a_recipe_file_sets_what_it_states(tmp_path):
    recipe = load(tmp_path, TEXT)
    assert (recipe.name, recipe.ignore_labels) == ("mine", ("0",))
    assert (recipe.filter.notch, recipe.filter.highpass, recipe.filter.lowpass) == ((50,), 20, 200)
    assert (recipe.segments.window, recipe.segments.hop) == ("200ms", 50)
    assert recipe.features.names == ("hudgins", "wamp:0.1")
    assert (recipe.model.kind, recipe.model.hidden) == ("mlp", (8,))
    assert recipe.decision == Recipe().decision


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_recipe_reads_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    assert load(tmp_path, TEXT.replace("\n", line_end).encode(encoding)) == load(tmp_path, TEXT)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("[segments]\nwindw = 3", "segments.windw is not a known setting"),
        ("[segments]\nwindow = 0.25", "250ms"),
        ("[segments]\nwindow = true", "not a length"),
        ('[segments]\nkind = "times"', "go together"),
        ('[features]\nnames = ["mavv"]', "Unknown feature 'mavv'"),
        ("[features]\nnames = []", "features.names"),
        ('model = "svn"', "svm-rbf"),
        ("[decision]\nreject = nan", "decision.reject"),
        ("[segments\n", "line 1"),
        ("version = 2", "Upgrade myoforge"),
        ('\nname = "Größe"'.encode("cp1252"), "line 2: this is not UTF-8"),
        ("a = " + "[" * 5000, "not valid TOML"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_recipe_names_its_file_and_the_cause(tmp_path, content, cause):
    with pytest.raises(MyoforgeError, match=f"mine.toml.*{cause}"):
        load(tmp_path, content)


def test_an_unknown_recipe_lists_the_bundled_ones():
    with pytest.raises(MyoforgeError, match=", ".join(bundled_recipes())):
        load_recipe("no-such-recipe")


def test_a_change_keeps_the_rest_and_what_was_stated(tmp_path):
    changed = load(tmp_path, TEXT).changed({"segments.hop": "10ms", "model.alpha": 0.5})
    assert (changed.segments.window, changed.segments.hop) == ("200ms", "10ms")
    assert (changed.model.hidden, changed.model.alpha) == ((8,), 0.5)
    assert changed.segments.model_fields_set == {"window", "hop"}
    assert "decision" not in changed.model_fields_set
