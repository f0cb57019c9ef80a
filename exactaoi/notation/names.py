"""One spelling for each symbol, however it was typed."""

import re
import unicodedata

_LOWER_CASE = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma tau upsilon phi chi psi omega"
)
_NAME_OF_LETTER = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", _LOWER_CASE.split(), strict=True))
_NAME_OF_LETTER |= {letter.upper(): name.capitalize() for letter, name in _NAME_OF_LETTER.items()}

GREEK_LETTERS = "".join(_NAME_OF_LETTER)
GREEK_NAMES = frozenset(_NAME_OF_LETTER.values())
SUBSCRIPTS = "₀₁₂₃₄₅₆₇₈₉ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ"

# Patterns for LaTeX commands: a font leaves a name as it is, and an accent makes a new one.
FONT = (
    r"\\(?:math(?:rm|it|sf|tt|bf|cal|bb|ds|bbm)|text(?:rm|it|sf|tt|bf|normal)?|operatorname|mbox|boldsymbol"
    r"|bm|rm|it|bf)(?![A-Za-z])"
)
ACCENT = r"\\(?:bar|overline|hat|widehat|tilde|widetilde)(?![A-Za-z])"

_MARKS = {"\u0304": "bar", "\u0305": "bar", "\u0302": "hat", "\u0303": "tilde", "'": "prime", "′": "prime"}
_SPELT_OUT = str.maketrans(_NAME_OF_LETTER | _MARKS | {"∆": "Delta", ",": "_"})


def canonical_name(name: str) -> str:
    r"""The spelling by which symbols are matched: `τ₁`, `\tau_{1}` and `tau_1` are all `tau1`.

    Greek letters are spelt out, an accent follows its letter (`\bar{p}_1` is `pbar1`), and an underscore
    stays unless a digit follows it (`C_{\mathrm{A}}` is `C_A`).
    """
    name = unicodedata.normalize("NFKC", re.sub(f"[{SUBSCRIPTS}]+", r"_\g<0>", name))
    name = re.sub(FONT, "", name)
    name = re.sub(rf"({ACCENT})[\s{{]*(\\?[^\W\d_]+)", _accent_after_letter, name)
    name = re.sub(r"\\var(?=epsilon|theta|rho|phi|sigma|kappa)|[\\{}\s]", "", name)
    return re.sub(r"(?<=[^\d_])_(?=\d)", "", name.translate(_SPELT_OUT))


def _accent_after_letter(match: re.Match[str]) -> str:
    return match[2] + match[1].replace("overline", "bar").replace("wide", "")
