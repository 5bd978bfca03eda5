"""SigLIP's text tower, which gives a phrase in any language a code that can be compared with pictures' codes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lichen.compute.arrays import Array, unit
from lichen.compute.tensors import Tensor, to_array, to_device
from lichen.vision.transformer import SCALES, TowerWeights, copied, encode_tokens

VOCABULARY = "vocabulary"  # the tensor that holds the bytes of SentencePiece's model
_WORDS = "embeddings.token_embedding.weight"
_PADDING = 0
_END = 1
_PHRASES_AT_ONCE = 8


@dataclass(frozen=True)
class TextTower:
    """tensors: under the names of the published checkpoint, less `text_model.`.

    device: torch's, or None. The table of words is most of the tower, and stays on the CPU in any case.
    """

    tensors: Mapping[str, Tensor]
    heads: int
    device: str | None = None

    def on(self, device: str) -> "TextTower":
        layers = {name: each for name, each in self.tensors.items() if not name.startswith((VOCABULARY, _WORDS))}
        return replace(self, tensors={**self.tensors, **copied(layers, device)}, device=device)

    def encode(self, phrases: Sequence[str]) -> Array:
        """Returns (phrases, width) codes with a length of 1. The end of a very long phrase is not read."""
        tokens = self.tokenise(phrases)
        batches = np.split(tokens, range(_PHRASES_AT_ONCE, len(tokens), _PHRASES_AT_ONCE))
        return np.concatenate([self.encode_tokens(batch) for batch in batches])

    def tokenise(self, phrases: Sequence[str]) -> Array:
        """Returns (phrases, length) numbers: the pieces of each phrase in lower case, an end mark, and padding."""
        from sentencepiece import SentencePieceProcessor

        splitter = SentencePieceProcessor(model_proto=self.tensors[VOCABULARY].tobytes())
        length = len(self.tensors["embeddings.position_embedding.weight"])
        tokens = np.full((len(phrases), length), _PADDING)
        for row, phrase in zip(tokens, phrases, strict=True):
            pieces = [*splitter.encode(phrase.lower().encode(errors="replace").decode())[: length - 1], _END]
            row[: len(pieces)] = pieces
        return tokens

    def encode_tokens(self, tokens: Array) -> Array:
        """tokens: (phrases, length). The tower was trained to leave its answer in the last place, padding or not."""
        weights = TowerWeights(self.tensors, self.heads)
        words = self.tensors[_WORDS][tokens] * self.tensors[_WORDS + SCALES][tokens]
        encoded = encode_tokens(
            weights, to_device(words, self.device) + weights["embeddings.position_embedding.weight"]
        )
        return unit(to_array(weights.linear("head", weights.norm("final_layer_norm", encoded[:, -1]))))
