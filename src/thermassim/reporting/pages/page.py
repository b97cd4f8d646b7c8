"""What the reports share: their frame, and the rule that users' text stays text."""

import base64
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
import yaml

from thermassim.analysis.resolved import Analysis
from thermassim.version import __version__
from thermassim.wording import estimate, interval, pretty_unit


def render_page(
    template: str,
    analysis: Analysis,
    figures: Path,
    read_png: Callable[[Path], bytes] = Path.read_bytes,
    **content: Any,
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"estimate": estimate, "interval": interval, "unit": pretty_unit}
    settings = analysis.settings
    return environment.get_template(f"{template}.html").render(
        settings=settings,
        settings_text=yaml.safe_dump(
            settings, allow_unicode=True, sort_keys=False, default_flow_style=None
        ),
        version=__version__,
        image=lambda name: base64.b64encode(read_png(figures / f"{name}.png")).decode(),
        **content,
    )
