//! The reader, the writer and the grammar-rule translation, checked against SWI-Prolog where it can tell.

mod generate;
mod grammar_rules;
mod oracle;
mod reading;
mod robustness;
mod writing;
