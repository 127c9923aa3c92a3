mod interrupts;
pub use interrupts::Interrupts;
