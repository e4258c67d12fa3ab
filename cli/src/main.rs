//! The `zakros` command.

fn main() {}
