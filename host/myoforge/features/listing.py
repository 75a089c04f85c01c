"""The catalogue as the table in docs/features.md. Run this module to print it."""

from myoforge.features.catalogue import FEATURE_SETS, SYNONYMS, catalogue_entries


def markdown() -> str:
    lines = ["| name | formula | what it is; defaults |", "|---|---|---|"]
    for entry in catalogue_entries():
        formula = entry.formula.replace("|", "\\|")
        lines.append(f"| `{entry.usage}` | {formula} | {entry.summary} |")
    lines += ["", "| set | features |", "|---|---|"]
    lines += [f"| `{name}` | {', '.join(members)} |" for name, members in FEATURE_SETS.items()]
    synonyms = ", ".join(f"`{other}` for `{name}`" for other, name in SYNONYMS.items())
    return "\n".join([*lines, "", f"Other names: {synonyms}."]) + "\n"


if __name__ == "__main__":
    print(markdown(), end="")
