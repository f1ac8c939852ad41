"""Puts the workflow into the wheel's matchfn_workflow/, laid out as in the checkout.

pyproject.toml lists its files. The `force-include` setting takes no patterns, and would also
copy into an editable install.
"""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class IncludeWorkflow(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            return
        root = Path(self.root)
        for path in (path for pattern in self.config["workflow"] for path in root.glob(pattern)):
            build_data["force_include"][str(path)] = f"matchfn_workflow/{path.relative_to(root)}"
