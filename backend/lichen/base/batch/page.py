"""The contact sheet. Every name is escaped, and the page may run no script."""

import os
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any
from urllib.parse import quote

from .assets import BatchAsset

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="script-src 'none'; object-src 'none'; base-uri 'none'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>Lichen batch</title>
<style>
body { margin: 24px; background: #232527; color: #e8e8e4; font: 14px/1.4 system-ui, sans-serif }
h1 { margin: 0; font-size: 22px }
header p, .facts { color: #aab0b0 }
header p { overflow-wrap: anywhere }
label { margin-right: 16px }
main { display: grid; grid-template-columns: repeat(auto-fill, minmax(200px, 1fr)); gap: 12px; margin-top: 16px }
article { padding: 10px; border-radius: 8px; background: #313437; overflow-wrap: anywhere }
article.failed { background: #4a2b2b }
img { display: block; width: 100%; aspect-ratio: 1; margin-bottom: 8px; border-radius: 5px; background: #5b6068 }
h2 { margin: 0; font-size: 14px; white-space: pre-wrap; unicode-bidi: plaintext }
a { color: inherit }
article p { margin: 4px 0 0; font-size: 12px }
article .path { color: #8d9494; font-size: 10px }
.warning { color: #f0cc78 }
.error { color: #ffb4a8 }
body:has(#trouble:checked) article:not(:has(.warning, .error)) { display: none }
</style>
"""


def contact_sheet(headline: str, settings: Mapping[str, Any], assets: Sequence[BatchAsset]) -> str:
    """Failures come first, and what is still waiting last."""
    stated = ", ".join(
        f"{name.replace('_', ' ')}: {value}" for name, value in settings.items() if value not in (None, [])
    )
    cards = "\n".join(map(_card, sorted(assets, key=lambda each: (each.status != "failed", each.status == "waiting"))))
    return (
        f"{_HEAD}<header><h1>{escape(headline)}</h1><p>{escape(stated)}</p>\n"
        '<label><input type="checkbox" id="trouble"> Only errors and warnings</label></header>\n'
        f"<main>\n{cards}\n</main>\n</html>\n"
    )


def _card(asset: BatchAsset) -> str:
    name = escape(asset.name.rpartition("/")[2])
    picture = f'<img src="{_link(asset.thumbnail)}" alt="" loading="lazy">' if asset.thumbnail else ""
    title = f'<a href="{_link(asset.output)}">{name}</a>' if asset.output and asset.files else name
    facts = f"{asset.status}, {asset.seconds:.1f} s" if asset.seconds else asset.status
    notes = [("facts", facts), ("path", asset.name if "/" in asset.name else None)]
    notes += [("error", asset.error), *(("warning", text) for text in asset.warnings)]
    lines = "".join(
        f'<p class="{kind}">{escape(text.replace(asset.source, os.path.basename(asset.source)))}</p>'
        for kind, text in notes
        if text
    )
    return f'<article class="{escape(asset.status)}">{picture}<h2>{title}</h2>{lines}</article>'


def _link(path: str) -> str:
    return "./" + quote(os.fsencode(path))
