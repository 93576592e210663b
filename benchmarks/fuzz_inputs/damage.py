"""Ways to spoil a sound input."""

import re
from random import Random

_NUMBER = re.compile(rb"-?\d+\.?\d*(?:e[-+]?\d+)?")
_NUMBERS = b"0 -1 1 2 3 7 0.5 -0 1e-320 1e99 1e308 1e999 nan inf 99999999 2147483648 18446744073709551616".split()
_SIGNS = [bytes([sign]) for sign in b"\0\n\r\t \"'#,.:;=[]{}()<>-+*/\\\xff"] + [text.encode() for text in "µ²−٣"]


def damage(random: Random, content: bytes) -> bytes:
    for _ in range(random.choice([1, 1, 1, 2, 4])):
        content = _once(random, content or b" ")
    return content


def _once(random: Random, content: bytes) -> bytes:
    def replace_one(pattern: bytes | re.Pattern[bytes], new: list[bytes]) -> bytes:
        if not (found := list(re.finditer(pattern, content))):
            return content
        old = random.choice(found)
        by = random.choice(new or [b"", old[0] * 2, old[0].swapcase(), random.choice(found)[0]])
        return content[: old.start()] + by + content[old.end() :]

    at = random.randrange(len(content))
    match random.randrange(10):
        case 0:
            return content[:at]
        case 1:
            return content[:at] + random.randbytes(1) + content[at + 1 :]
        case 2:
            return content[:at] + random.choice(_SIGNS) + content[at + random.randrange(2) :]
        case 3:
            return content[:at] + content[at : at + random.randint(1, 6)] * random.choice([2, 40, 3000]) + content[at:]
        case 4 | 5:
            return replace_one(rb".*\n", [])
        case 6:
            return replace_one(rb"\w+", [])
        case _:
            return replace_one(_NUMBER, [*_NUMBERS, b"9" * 5000])
