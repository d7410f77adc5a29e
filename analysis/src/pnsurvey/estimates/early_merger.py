"""How much too early the ADM model's leading-order radiation force makes a binary merge."""

from pnsurvey.schema import Floats

# Within this semi-latus rectum, in GM/c₀², it is over 5%. docs/real-binaries.md has the method.
EARLY_MERGER_RECTUM = 280


def early_merger_note(semi_latus_rectum: Floats) -> str:
    """What to tell of binaries that are so close; empty if none is."""
    close = semi_latus_rectum[semi_latus_rectum < EARLY_MERGER_RECTUM]
    if not close.size:
        return ""
    # A fit to the eob model's times. The share stops growing at about 21 GM/c₀².
    share = 14.3 / (max(close.min(), 21) + 12)
    which = f"{close.size:,} of these binaries up to" if semi_latus_rectum.size > 1 else ""
    return (
        f"With radiation, the default model's leading-order force will merge "
        f"{which or 'this binary about'} {share:.0%} too early: for an inspiral, add --model eob"
    )
