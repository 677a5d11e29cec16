"""Label schemes: which WFDB annotation symbols make up each class of a model."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

UNLABELLED = -1


@dataclass(frozen=True)
class Label:
    """One class. Its first symbol is the one written to annotation files."""

    name: str
    symbols: str
    aami: str


@dataclass(frozen=True)
class LabelScheme:
    """The classes of a model, in the order of its outputs."""

    name: str
    labels: tuple[Label, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(label.name for label in self.labels)

    def encode(self, symbols: Iterable[str]) -> np.ndarray:
        """Class index of each annotation symbol; ``UNLABELLED`` where the scheme has no class for it."""
        index = {symbol: i for i, label in enumerate(self.labels) for symbol in label.symbols}
        return np.array([index.get(symbol, UNLABELLED) for symbol in symbols], dtype=np.int64)

    def to_aami(self, names: Iterable[str]) -> np.ndarray:
        """AAMI class of each label name. Q, the label of unreadable beats, is valid in every scheme."""
        table = {"Q": "Q"} | {label.name: label.aami for label in self.labels}
        return np.array([table[name] for name in names], dtype="U1")

    def to_symbols(self, names: Iterable[str]) -> list[str]:
        """WFDB annotation symbol of each label name."""
        table = {"Q": "Q"} | {label.name: label.symbols[0] for label in self.labels}
        return [table[name] for name in names]


_N, _S = Label("N", "NLRejBn", "N"), Label("S", "SAaJ", "S")
_VFQ = (Label("V", "VEr", "V"), Label("F", "F", "F"), Label("Q", "Q/f?", "Q"))

# The grouping of de Chazal et al. (2004), which all our inter-patient figures use.
AAMI = LabelScheme("aami", (_N, _S, *_VFQ))
# Wang et al., like bxb, count supraventricular escape beats as S.
AAMI_ESCAPES_AS_S = LabelScheme("aami_escapes_as_s", (Label("N", "NLRB", "N"), Label("S", "SAaJejn", "S"), *_VFQ))
# The two steps of He et al.: the first leaves N and S in one bundle, the second splits it.
BUNDLED = LabelScheme("bundled", (Label("NS", _N.symbols + _S.symbols, "N"), *_VFQ))
N_OR_S = LabelScheme("n_or_s", (_N, _S))
N_S_V = LabelScheme("n_s_v", (_N, _S, _VFQ[0]))
SUN = LabelScheme(
    "sun",
    (
        Label("NSR", "N", "N"),
        Label("LBBB", "L", "N"),
        Label("RBBB", "R", "N"),
        Label("APB", "A", "S"),
        Label("PVC", "V", "V"),
    ),
)
# Zhang and Li's twelve classes are single symbols, in the order of their Table 1.
ZHANG = LabelScheme("zhang", tuple(Label(s, s, aami) for s, aami in zip("NAV/FjLaRSrQ", "NSVQFNNSNSVQ", strict=True)))

# The classes of the 2017 PhysioNet challenge, for a whole strip.
STRIP_RHYTHMS = ("normal", "AF", "other", "noisy")

WAVES = ("P", "QRS", "T")

BEAT_SYMBOLS = frozenset("".join(label.symbols for label in AAMI.labels))


def scheme_of_symbols(symbols: Sequence[str]) -> LabelScheme:
    """A class for each of these `BEAT_SYMBOLS`. N, S, V, F and Q also hold the rest of their AAMI class."""
    rest = {label.name: "".join(each for each in label.symbols if each not in symbols) for label in AAMI.labels}
    aami = np.array(AAMI.names)[AAMI.encode(symbols)].tolist()
    return LabelScheme("symbols", tuple(Label(s, s + rest.get(s, ""), a) for s, a in zip(symbols, aami, strict=True)))
