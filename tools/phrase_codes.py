"""Store the text tower's codes for the names of objects and for the words of prompts, so that both work offline.

Run it after changing those tables: `python -m tools.phrase_codes`. It downloads the tower, and codes only what is new.
"""

from lichen.compute.progress import Progress
from lichen.design.phrases import bundled_phrases
from lichen.vision.phrases import bundled_codes, codes_file, write_codes
from lichen.vision.store import download_tower, text_tower


def main() -> None:
    download_tower("text", Progress())
    tower = text_tower()
    assert tower is not None
    phrases = bundled_phrases()
    codes = dict(bundled_codes()) if codes_file().exists() else {}
    new = [phrase for phrase in phrases if phrase not in codes]
    if new:
        codes |= dict(zip(new, tower.encode(new), strict=True))
    write_codes(codes_file(), {phrase: codes[phrase] for phrase in phrases})


if __name__ == "__main__":
    main()
