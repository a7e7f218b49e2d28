"""Write the preCICE XML of the shipped cases, and each participant's adapter configuration.

A run generates its own XML. These copies are for reading and for the ecosystem's tools.
"""

import json
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from seamline.case.loading import load_case
from seamline.running.checking import check_case

ROOT = Path(__file__).resolve().parents[1]


def adapter_config(xml: str, participant: str, case: str) -> dict[str, Any]:
    # preCICE's tags have prefixes that no namespace declares.
    root = ElementTree.fromstring(xml.replace(":", "-"))
    (element,) = root.findall(f"participant[@name='{participant}']")
    interfaces = []
    for mesh in (provided.attrib["name"] for provided in element.findall("provide-mesh")):
        data = {
            f"{way}_data": [
                {"name": used.attrib["name"]}
                for used in element.findall(f"{way}-data[@mesh='{mesh}']")
            ]
            for way in ("read", "write")
        }
        interfaces.append({"mesh_name": mesh, "location": "nodes", **data})
    return {
        "participant_name": participant,
        "precice_config_file_path": f"../../../precice-config/{case}.xml",
        "interfaces": interfaces,
    }


def generated_files() -> dict[Path, str]:
    files = {}
    for folder in sorted(path.parent for path in ROOT.glob("participants/*/case.toml")):
        report = check_case(load_case(folder))
        xml = files[ROOT / "precice-config" / f"{folder.name}.xml"] = report.precice_config()
        for name in report.layout.descriptions:
            text = json.dumps(adapter_config(xml, name, folder.name), indent=2)
            files[folder / name.lower() / "precice-adapter-config.json"] = text + "\n"
    return files


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
