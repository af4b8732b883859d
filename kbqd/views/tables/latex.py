"""Any text as LaTeX that pdflatex typesets without a package, or an error that names the cause."""

import re
import unicodedata

from kbqd.errors import InputError


def _commands(pairs: str) -> dict[str, str]:
    """From words such as αalpha: a character, and the name of its command."""
    return {word[0]: "\\" + word[1:] for word in pairs.split()}


_TEXT = {
    **{letter: "\\" + letter for letter in "_%&#${}"},
    **{letter: "{" + letter + "}" for letter in "[]*"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"'": r"\textquotesingle{}", "`": r"\textasciigrave{}", "–": "--", "—": "---"},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο‐‑", "ABEZHIKMNOPTXo--")),
}
_MATH = _commands(
    "αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ϑvartheta ιiota κkappa "
    "λlambda μmu νnu ξxi πpi ϖvarpi ρrho ϱvarrho σsigma ςvarsigma τtau υupsilon φvarphi ϕphi "
    "χchi ψpsi ωomega ΓGamma ΔDelta ∆Delta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi "
    "ΩOmega ≤le ≥ge ≠neq ≈approx ≃simeq ≅cong ≡equiv ∼sim ∝propto ≪ll ≫gg ≺prec ≻succ ⊥perp "
    "∥parallel ∣mid ∈in ∉notin ∋ni ⊂subset ⊃supset ⊆subseteq ⊇supseteq ∪cup ∩cap ∖setminus "
    "∅emptyset ∀forall ∃exists ∧wedge ∨vee ×times ∓mp ⋅cdot ∘circ ⊕oplus ⊗otimes ⋆star √surd "
    "∞infty ∂partial ∇nabla ∑sum ∏prod ∫int →to ←gets ↔leftrightarrow ⇒Rightarrow ⇐Leftarrow "
    "⇔Leftrightarrow ↦mapsto ↑uparrow ↓downarrow ℓell ℏhbar ℜRe ℑIm ℵaleph ⊤top ⟨langle "
    "⟩rangle ⌊lfloor ⌋rfloor ⌈lceil ⌉rceil ⋯cdots "
)
_MATH |= {"<": "<", ">": ">", "|": "|", "−": "-", "∗": "*", "′": "'", "″": "''"}
_MATH |= {"†": r"^\dagger", "‡": r"^\ddagger"}
_AS_THEY_ARE = "¡¢£¤¥¦§¨©ª¬®¯°±´µ¶·¸º¼½¾¿ÆæØøß÷ıĲĳŁłŒœ‘’“”•…‰‖€™"
_IN_THE_FONT_T1 = '"«»‹›„‚ÐðĐđŊŋÞþ'
"""LaTeX's default font lacks these, and the ogonek."""
_OGONEK = "\u0328"
_ABOVE = _commands("\u0300` \u0301' \u0302^ \u0303~ \u0304= \u0305= \u0306u \u0307. \u0308\"")
_ABOVE |= _commands("\u030ar \u030bH \u030cv")
_ACCENTS = _ABOVE | _commands(f"\u0323d \u0326textcommabelow \u0327c {_OGONEK}k \u0331b")
_MATH_ACCENTS = _commands(
    "\u0300grave \u0301acute \u0302hat \u0303tilde \u0304bar \u0305bar \u0306breve \u0307dot "
    "\u0308ddot \u030ccheck \u20d7vec"
)
_LIGATURES = ["-", ",", "‘", "’", "!?‘"]
_LETTER_WITH_MARKS = re.compile(r".[\u0300-\u036f\u20d7]*", re.S)


def as_latex_text(text: str) -> str:
    letters = _LETTER_WITH_MARKS.findall(unicodedata.normalize("NFC", text))
    try:
        parts = list(map(_letter, letters))
    except KeyError as error:
        (odd,) = error.args
        name = f"U+{ord(odd):04X} {unicodedata.name(odd, 'without a name')}"
        raise InputError(
            f"pdflatex has no {odd!r} ({name}), which stands in {text!r}: give that another "
            "label, or with math=True a formula"
        ) from None
    found = ""
    for letter, part, before, after in zip(letters, parts, [" ", *letters], [*letters[1:], ""]):
        is_minus = letter == "-" and after.isdigit() and not re.match(r"[\w.$-]", before)
        # TeX would make one dash, or one quotation mark, of two.
        is_ligature = any(found.endswith(tuple(each)) and part[:1] in each for each in _LIGATURES)
        if is_minus:
            part = "$-$"
        elif is_ligature:
            part = "{}" + part
        found += part
    return found


def _letter(letter: str) -> str:
    """With its accents. Raises a `KeyError` with the character that cannot be had."""
    if letter in _MATH:
        return f"${_MATH[letter]}$"
    if letter in _TEXT or letter in _AS_THEY_ARE:
        return _TEXT.get(letter, letter)
    if letter in _IN_THE_FONT_T1:
        return _in_t1(letter)
    if letter.isspace() or (letter.isascii() and letter.isprintable()):
        return " " if letter.isspace() else letter
    kind, _, _ = unicodedata.decomposition(letter[0]).partition(" ")
    if kind in ("<sub>", "<super>") and len(letter) == 1:
        return rf"\text{kind[1:-1]}script{{{_letter(unicodedata.normalize('NFKC', letter))}}}"
    base, *marks = list(unicodedata.normalize("NFD", letter))
    is_latin = base.isascii() and base.isalpha()
    if marks and is_latin and set(marks) <= set(_ACCENTS):
        found = rf"\{base}" if base in "ij" and set(marks) & set(_ABOVE) else base
        for mark in marks:
            found = f"{_ACCENTS[mark]}{{{found}}}"
        return _in_t1(found) if _OGONEK in marks else found
    if marks and (is_latin or base in _MATH) and set(marks) <= set(_MATH_ACCENTS):
        found = _MATH.get(base, base)
        for mark in marks:
            found = f"{_MATH_ACCENTS[mark]}{{{found}}}"
        return f"${found}$"
    raise KeyError(letter[-1] if is_latin or base in _MATH else letter[0])


def _in_t1(text: str) -> str:
    return rf"{{\fontencoding{{T1}}\selectfont {text}}}"
