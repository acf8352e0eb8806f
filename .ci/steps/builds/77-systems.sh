# macOS: lints, and so a type check. Windows: lints and a build.
apt_install rustc-web cargo-web rust-web-src rust-web-clippy gcc-mingw-w64-x86-64

# Debian's compiler builds their standard libraries from source. Clippy looks on as it compiles.
cross() {
    PATH="/usr/bin:$PATH" RUSTC_BOOTSTRAP=1 RUSTC=/usr/bin/rustc CARGO_TARGET_DIR=target/cross \
        RUSTC_WORKSPACE_WRAPPER=/usr/bin/clippy-driver CLIPPY_ARGS=-Dwarnings \
        chrt --idle 0 /usr/bin/cargo "$@" --locked -Zbuild-std --package rig-daemon
}
CC_aarch64_apple_darwin="$PWD/.ci/no-sdk-cc" AR_aarch64_apple_darwin="$PWD/.ci/no-sdk-cc" \
    cross check --target aarch64-apple-darwin
# No capture is read there, so its readers need not be quick.
cross build --target x86_64-pc-windows-gnu --config profile.dev.package.motor-capture.opt-level=0
