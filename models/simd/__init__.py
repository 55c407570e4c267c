"""Numbers that hold one value per case, so that cases fly side by side in SIMD lanes."""

from models.simd.width import LANES

__all__ = ["LANES"]
