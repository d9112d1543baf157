//! Off-line partial deduction for Prolog.
