"""Bodies, frames, elements and orbital motion, on plain numbers or CasADi symbols."""
