"""Train presets again from the recipes in their files, into out/models."""

import argparse
import contextlib
import shlex
import sys

import lichen
from lichen import cli
from lichen.library import find_model
from lichen.modelfile import read_model
from tools.folders import DATA, ROOT


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="default: all, which takes over two hours")
    for name in parser.parse_args().names or [preset.name for preset in lichen.list_models()]:
        model = read_model(find_model(name))
        exemplar = next((DATA / "materials").glob(f"*/{model.source}"), None)
        if exemplar is None:
            parser.error(f"{model.source} is not in {DATA / 'materials'}. Set LICHEN_DATA.")
        print(model.recipe, flush=True)
        with contextlib.chdir(exemplar.parent):
            if status := cli.main(
                [*shlex.split(model.recipe)[1:], "-o", str(ROOT / "out" / "models" / f"{name}.safetensors")]
            ):
                return status
    return 0


if __name__ == "__main__":
    sys.exit(main())
