"""Recognises ECG leads, arterial pressure and PLETH by the many names that monitors give them."""

import re
import unicodedata
from functools import lru_cache

import numpy as np

# ISO/IEEE 11073's prefix, and Philips' form of it.
_PREFIX = re.compile(r"^(MDC|NOM)_")
# Between a device and its channel, as in "SNUADC/FEM".
_SEPARATOR = re.compile(r"[/\\:|]")
_FILLER = re.compile(r"(WAVE?(FORM)?|SIGNAL|RAW|FILTERED|MV|UV|MMHG)+$")
_WORDS_FOR_LEAD = "LEAD|ABLEITUNG|ABL|DERIVATION|DERIV"
_LEAD = re.compile(
    rf"(?:E[CK]G\d?)?(?:{_WORDS_FOR_LEAD}|ELECPOTL|MOD)?(?:ML|D|L)?"
    r"(I{1,3}|AV[RLF]|V\d?R?|MCL\d?)(?:LEAD)?(?:E[CK]G)?"
)
_LIMB_LEADS = {"D1": "I", "D2": "II", "D3": "III"}
# Leads that have no place among the standard twelve, or whose number may be only the channel's.
_OTHER_LEAD = re.compile(
    rf"({_WORDS_FOR_LEAD}|ML|MV|C[MCS])\d\d?|(LEAD)?(V[ABXYZ]|AS|AI|ES|V\dV\d)"
    r"|.*ELECTROCARDIOGRA.*|E[CK]G.*|(CH(AN(NEL)?)?\d|CHEST|SURFACE)E[CK]G"
)
# What is computed from an ECG, or sent along with it, is none.
_NO_LEAD = re.compile(
    r"HR|RATE|BPM|RESP|EDR|IMP|RR|QUAL|SQI|NOISE|STAT|PAC[EI]|MARK|SYNC|TRIG|EVENT|ANN|PVC|OFF"
    r"|^E[CK]G(AMPL)?(ST(?!RIP|D|AND)|QT|QRS)|FET|BEAT|PEAK"
)
_ARTERIAL = re.compile(
    r"(ABP|ART|AR(?=\d)|AO|AOBP|[BFU]AP|FEM|FE(?=\d)|RAD|ALINE|ARTLINE|PRESSBLDART(ABP|AORTA)?"
    r"|(INVASIVE)?(ART|ARTERIAL|AORTIC)(BP|(BLOOD)?PRESS(URE)?)|ARTERIAL)\d?[LR]?"
)
_ANY_PRESSURE = re.compile(r"(IBP|BP|INV(ASIVE)?(BP|P|PRESSURE))\d?")
_PLETH = re.compile(
    r"(SPO2|PULSOXIM|FINGER|IR|RED)?(PLETH(YSMOGRA(M|PH|PHY))?|PLTH|PPG)(IR|RED|GREEN|[LRT]|\d)?"
    r"|PHOTOPLETHYSMOGRA(M|PH|PHY)|BVP|SPO2"
)
_USUAL_OTHERS = re.compile(r"RESP|CVP|PAP|RAP|LAP|ICP|CO2|UVP|EEG|TEMP")
_MEASUREMENT = re.compile(r"(E[CK]G)?(ST|QTC?|HR|RR|EDR|SQI)|NI?BP|[MU]V")
_LONGEST_NAME = 200  # the patterns above are slow on longer texts

# Below these rates, in Hz, interpolation would make up the beats.
_LOWEST_RATES = {"ecg": 60, "abp": 20, "ppg": 20}
_LOWEST_ARTERIAL_PEAK = 40  # mmHg


@lru_cache(maxsize=1024)
def standard_name(channel: str) -> str:
    """Return a channel's usual name, such as II for DII. An unknown name stays as it is."""
    return _identify(channel)[0]


@lru_cache(maxsize=1024)
def channel_kind(channel: str) -> str | None:
    """Tell what kind of signal a channel holds, by its name.

    Parameters
    ----------
    channel : str
        The name in a header or in `Strip.channels`. Case, spaces and punctuation do not matter,
        nor does a device before it.

    Returns
    -------
    str or None
        "ecg" for an ECG lead, "abp" for arterial pressure, "ppg" for a pulse oximeter's wave, and
        None for any other channel, which no study uses.

    Examples
    --------
    >>> from icualarms import channel_kind
    >>> [channel_kind(name) for name in ("MLII", "SNUADC/FEM", "Pleth", "RESP")]
    ['ecg', 'abp', 'ppg', None]
    """
    return _identify(channel)[1]


def checked_name(name: str, units: str, slow_rate: float | None, samples: np.ndarray) -> str:
    """Return the name, with a remark that has the channel ignored if its signal belies it.

    `slow_rate` is the signal's own rate, if it was interpolated to a higher one.
    """
    kind = channel_kind(name)
    if kind and slow_rate and slow_rate < _LOWEST_RATES[kind]:
        return f"{name} (only {slow_rate:g} Hz)"
    if name == "SPO2" and units == "%":
        return f"{name} (only a percentage)"
    if _ANY_PRESSURE.fullmatch(name):
        known = samples[np.isfinite(samples)]
        # Atrial waves go on in a vein while the ventricles stand still.
        if known.size and np.percentile(known, 95) < _LOWEST_ARTERIAL_PEAK:
            return f"{name} (only low pressures)"
        return "ABP"
    return "PLETH" if name == "SPO2" else name


def _identify(channel: str) -> tuple[str, str | None]:
    """Return the channel's standard name and its kind."""
    if " (only " in channel or len(channel) > _LONGEST_NAME:
        return channel, None
    name, kind = _identify_plain(_without_device(channel))
    return (name, kind) if kind else _identify_plain(channel)


def _without_device(channel: str) -> str:
    """Return what follows the last separator, unless that lies in a unit or follows a signal."""
    *before, name = _SEPARATOR.split(channel)
    device = "/".join(before)
    in_brackets = device.count("(") > device.count(")") or device.count("[") > device.count("]")
    if not before or in_brackets:
        return channel
    # "RESP/II" is respiration from lead II, and "V1/V2" is one lead.
    last = _letters_and_digits(before[-1])
    if _USUAL_OTHERS.fullmatch(last) or _MEASUREMENT.fullmatch(last) or _LEAD.fullmatch(last):
        return channel
    return name


def _letters_and_digits(text: str) -> str:
    text = _PREFIX.sub("", unicodedata.normalize("NFKD", text).upper().strip())
    return re.sub(r"[\W_]", "", text)


def _identify_plain(channel: str) -> tuple[str, str | None]:
    name = _FILLER.sub("", _letters_and_digits(channel))
    if lead := _LEAD.fullmatch(_LIMB_LEADS.get(name, name)):
        return lead[1], "ecg"
    if _OTHER_LEAD.fullmatch(name) and not _NO_LEAD.search(name):
        return name, "ecg"
    if _USUAL_OTHERS.fullmatch(name):
        return name, None
    if _ARTERIAL.fullmatch(name):
        return "ABP", "abp"
    if _ANY_PRESSURE.fullmatch(name):
        return name, "abp"
    if _PLETH.fullmatch(name):
        return name if name == "SPO2" else "PLETH", "ppg"
    return channel.strip(), None
