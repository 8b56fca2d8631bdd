"""`make schema`: copies the laws' keys into config/scenario.schema.json, which editors read."""

import json

from distopt_ros.resources import config_folder
from distopt_ros.scenario.law_section import law_rule


def main() -> None:
    path = config_folder() / "scenario.schema.json"
    text = path.read_text(encoding="utf-8")
    start, stop = text.index('    "law": {'), text.index('    "robot": {')
    section = json.dumps(law_rule(), indent=2).replace("\n", "\n    ")
    path.write_text(f'{text[:start]}    "law": {section},\n{text[stop:]}', encoding="utf-8")


if __name__ == "__main__":
    main()
