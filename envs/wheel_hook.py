"""Puts the workflow into the wheel's matchfn_workflow/, laid out as in the checkout.

The `force-include` setting takes no patterns, and would also copy into an editable install.
"""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# Not all of resources/: the downloads there may not be redistributed.
WORKFLOW = (
    "CITATION.cff",
    "LICENSE",
    "README.md",
    "Snakefile",
    "config",
    "docs/*.md",
    "docs/images",
    "docs/tutorials",
    "envs/environment.yaml",
    "profiles",
    "resources/*.csv",
    "resources/example/*.csv",
    "resources/example/*.yaml",
    "workflow/report",
    "workflow/rules",
    "workflow/schemas",
    "workflow/scripts/[0-9]_*/*.py",
    "workflow/scripts/marriage",
)


class IncludeWorkflow(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            return
        root = Path(self.root)
        for path in (path for pattern in WORKFLOW for path in root.glob(pattern)):
            build_data["force_include"][str(path)] = f"matchfn_workflow/{path.relative_to(root)}"
