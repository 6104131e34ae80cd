//! Slotting: several resources at once, in lanes.
