"""Repository and Binder buttons, shown only when the build is told the address."""

import os
import re

from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.errors import ConfigError


def register(app: Sphinx) -> None:
    app.connect("config-inited", _add_buttons, priority=100)


def _add_buttons(app: Sphinx, config: Config) -> None:
    # GitHub Actions sets both variables.
    name = os.environ.get("GITHUB_REPOSITORY")
    if not name:
        return
    if not re.fullmatch(r"[\w.-]+/[\w.-]+", name):
        raise ConfigError(f"GITHUB_REPOSITORY must have the form owner/name; got {name!r}")
    config.html_theme_options.update(
        repository_url=f"https://github.com/{name}",
        repository_branch=os.environ.get("GITHUB_REF_NAME") or "main",
        use_repository_button=True,
        launch_buttons={
            "binderhub_url": "https://mybinder.org",
            "notebook_interface": "jupyterlab",
        },
    )
