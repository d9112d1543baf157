//! Polishing and layout together, on residuals written by hand and at random.

mod differential;
mod generate;
mod keeping;
mod layout;
mod notation;
mod passes;
mod scale;
