//! The socket protocol between pfail and a solver.
