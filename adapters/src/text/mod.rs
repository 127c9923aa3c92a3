//! Text as people and programs save it.
