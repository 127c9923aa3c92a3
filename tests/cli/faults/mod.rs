//! Nothing is lost when the process, the disk or the input is at fault.

mod disks;
mod encodings;
mod kills;
mod released;
