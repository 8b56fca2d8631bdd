"""The dictionary that NetworkX's write_edgelist puts after each edge: `0 1 {'weight': 4}`."""

import re

_ATTRIBUTES = re.compile(r"""(?m)^(?![#%])([^{\n]*[ \t,;|])"?(\{.*\})"?(?=[ \t,;|]*(#.*)?$)""")
# NumPy 2 prints a number as np.float64(0.5).
_WEIGHT = re.compile(r"""[{,]\s*['"]+weight['"]+\s*:\s*(?:np\.\w+\()?([^,)}]*)""", re.I)


def weights_for_attributes(text: str) -> tuple[str, bool]:
    """The text with each dictionary's weight in its place, and whether it had any dictionary.

    As in NetworkX, an edge that has no weight has the weight 1.
    """

    def replace(edge: re.Match[str]) -> str:
        weight = _WEIGHT.search(edge[2])
        return edge[1] + (weight[1].strip(" '\"") if weight else "1")

    text, count = _ATTRIBUTES.subn(replace, text)
    return text, count > 0
