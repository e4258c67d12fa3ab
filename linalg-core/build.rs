//! Tells the crate whether the compiler will vectorise it, which it does from optimisation level 2 on.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(not_vectorised)");
    if std::env::var("OPT_LEVEL").is_ok_and(|level| level == "0" || level == "1") {
        println!("cargo::rustc-cfg=not_vectorised");
    }
}
