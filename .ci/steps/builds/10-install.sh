# The last commit, as `cargo install` builds it. Cargo may take an earlier commit's crates for this one's.
cargo clean --release --workspace
chrt --idle 0 cargo install --locked --git "file://$PWD" --root "$installed" --target-dir target rig-daemon
