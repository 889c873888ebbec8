//! Databases that released versions wrote.
