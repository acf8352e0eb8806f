# The daemon against the STM32 images, in QEMU.
apt_install qemu-system-arm
cargo test --locked --workspace --test it qemu:: -- --ignored --nocapture --test-threads 2
