"""What can be said of a whole ECG: PTB-XL's SCP codes, and the table of those that `interpret` states in words."""

from dataclasses import dataclass

TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
LIMB_LEADS, CHEST_LEADS = TWELVE_LEADS[:6], TWELVE_LEADS[6:]

# In the order of PTB-XL's scp_statements.csv, and of ecgnet's output.
SCP_CODES = (
    "NDT", "NST_", "DIG", "LNGQT", "NORM", "IMI", "ASMI", "LVH", "LAFB", "ISC_", "IRBBB", "1AVB", "IVCD", "ISCAL",
    "CRBBB", "CLBBB", "ILMI", "LAO/LAE", "AMI", "ALMI", "ISCIN", "INJAS", "LMI", "ISCIL", "LPFB", "ISCAS", "INJAL",
    "ISCLA", "RVH", "ANEUR", "RAO/RAE", "EL", "WPW", "ILBBB", "IPLMI", "ISCAN", "IPMI", "SEHYP", "INJIN", "INJLA",
    "PMI", "3AVB", "INJIL", "2AVB", "ABQRS", "PVC", "STD_", "VCLVH", "QWAVE", "LOWT", "NT_", "PAC", "LPR", "INVT",
    "LVOLT", "HVOLT", "TAB_", "STE_", "PRC(S)",
    "SR", "AFIB", "STACH", "SARRH", "SBRAD", "PACE", "SVARR", "BIGU", "AFLT", "SVTAC", "PSVT", "TRIGU",
)  # fmt: skip
RHYTHM_CODES = SCP_CODES[-12:]
SINUS_CODES = ("SR", "SBRAD", "STACH", "SARRH")
MANY_LEADS = 6
SLOW_BPM, FAST_BPM = 60, 100
LONG_PR_MS, BORDERLINE_PR_MS = 200, 210  # between them lies the error of measuring
WIDENED_QRS_MS, WIDE_QRS_MS = 110, 120
NOT_LOOKED_FOR = "Not looked for: infarction, ischaemia and other changes of ST and T, hypertrophy, and a long QT."


@dataclass(frozen=True)
class Statement:
    """A code that is stated.

    Attributes
    ----------
    needs
        ``"V1"`` if only V1 or V2 shows it, and ``"axis"`` if it takes two limb leads. Empty if any lead does.
    unless
        It is not stated beside any of these, which come before it in the table.
    lasts
        It is a property of the heart, and so must show in half of a recording's strips. The others come and go.
    """

    code: str
    words: str
    needs: str = ""
    unless: tuple[str, ...] = ()
    lasts: bool = False

    def shows_in(self, leads: tuple[str, ...]) -> bool:
        has = {"": True, "V1": bool({"V1", "V2"} & set(leads)), "axis": len(set(LIMB_LEADS) & set(leads)) > 1}
        return has[self.needs]


_ATRIAL = ("AFIB", "AFLT", "PSVT", "SVTAC")
_WIDE = ("PACE", "WPW", "CLBBB")
# The most urgent first.
STATEMENTS = {
    each.code: each
    for each in (
        Statement("3AVB", "Complete (third-degree) AV block"),
        Statement("2AVB", "Second-degree AV block", unless=("3AVB",)),
        Statement("AFIB", "Atrial fibrillation"),
        Statement("AFLT", "Atrial flutter"),
        Statement("PSVT", "Paroxysmal supraventricular tachycardia", unless=("AFIB", "AFLT")),
        Statement("SVTAC", "Supraventricular tachycardia", unless=("AFIB", "AFLT", "PSVT")),
        Statement("PACE", "Paced rhythm"),
        Statement("SBRAD", f"Sinus bradycardia, under {SLOW_BPM} a minute", unless=(*_ATRIAL, "3AVB", "2AVB", "PACE")),
        Statement("STACH", f"Sinus tachycardia, over {FAST_BPM} a minute", unless=(*_ATRIAL, "PACE")),
        Statement("SR", "Sinus rhythm", unless=(*_ATRIAL, "3AVB", "PACE")),
        Statement("SARRH", "Sinus arrhythmia", unless=(*_ATRIAL, "3AVB", "2AVB", "PACE")),
        Statement("PVC", "Premature ventricular beats"),
        Statement("PAC", "Premature atrial beats", unless=("AFIB", "AFLT")),
        Statement("BIGU", "Bigeminy: every second beat is premature"),
        Statement("TRIGU", "Trigeminy: every third beat is premature"),
        Statement("1AVB", "First-degree AV block", unless=("3AVB", "AFIB", "AFLT"), lasts=True),
        Statement("WPW", "Pre-excitation (Wolff-Parkinson-White)", "V1", ("PACE",), lasts=True),
        Statement("CLBBB", "Left bundle branch block", "V1", ("PACE", "WPW"), lasts=True),
        Statement("CRBBB", "Right bundle branch block", "V1", _WIDE, lasts=True),
        Statement("ILBBB", "Incomplete left bundle branch block", "V1", (*_WIDE, "CRBBB"), lasts=True),
        Statement("IRBBB", "Incomplete right bundle branch block", "V1", (*_WIDE, "CRBBB"), lasts=True),
        Statement("IVCD", "Wide QRS of no typical pattern", "V1", (*_WIDE, "CRBBB", "ILBBB"), lasts=True),
        Statement("LAFB", "Left anterior fascicular block", "axis", _WIDE, lasts=True),
        Statement("LPFB", "Left posterior fascicular block", "axis", (*_WIDE, "LAFB"), lasts=True),
    )
}
