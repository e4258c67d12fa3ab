//! Switches on the tests over public matrices when `ZAKROS_TEST_DATA` names their folder.
//!
//! A test can only be ignored at compile time, so this cannot be left to the tests themselves.

fn main() {
    println!("cargo::rustc-check-cfg=cfg(test_data)");
    println!("cargo::rerun-if-env-changed=ZAKROS_TEST_DATA");
    if std::env::var_os("ZAKROS_TEST_DATA").is_some_and(|folder| !folder.is_empty()) {
        println!("cargo::rustc-cfg=test_data");
    }
}
