//! Systems of limit states.
