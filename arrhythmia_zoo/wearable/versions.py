"""What differs between the versions of qrsnet. Stored folders name the earlier ones, so no row may change."""

import math
from dataclasses import dataclass

from arrhythmia_zoo.wearable import evidence
from arrhythmia_zoo.wearable.front_end import scanning


@dataclass(frozen=True)
class DetectorVersion:
    """How a detector's outputs are read.

    Attributes
    ----------
    columns
        How many of the columns in `scanning` it has.
    recovery_logit
        An unreadable stretch ends only when the logit of noise falls below this.
    clear_margin
        A beat is doubted unless its logit is so far above that of noise.
    """

    columns: int
    recovery_logit: float
    vf_rule: evidence.Rule
    clear_margin: float = -math.inf

    @property
    def finds_vf(self) -> bool:
        return self.columns > scanning.VF

    @property
    def finds_asystole(self) -> bool:
        """It takes the columns for faint windows."""
        return self.columns > scanning.FAINT_VF


_EARLIER_VF = evidence.Rule(evidence.VF.kind, limit=3.0, idle=-0.5, cap=12.0, enough=10.0, shortest_s=4.0)
DETECTOR_VERSIONS = {
    1: DetectorVersion(scanning.NOISE + 1, -2.0, _EARLIER_VF),
    2: DetectorVersion(scanning.VF + 1, -1.0, _EARLIER_VF),
    3: DetectorVersion(scanning.COLUMNS, -1.0, evidence.VF, clear_margin=5.5),
}
