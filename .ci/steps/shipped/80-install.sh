# Both ways to install, each running the demo from an empty folder.
run_demo() {
    enter_scratch_folder
    start_daemon --demo
    wait_for_line '^Ti '
    cat daemon.out
    rigctl show 1 | grep '^PASS'
}

(PATH="$installed/bin:$PATH" run_demo)

apt_install systemd
cargo xtask package --programs "$installed/bin"
as_root dpkg --install target/rig-daemon_*.deb
(PATH=/usr/bin:/bin run_demo)
/usr/bin/rigctl check /usr/share/doc/rig-daemon/configs/daemon.toml
systemd-analyze verify /lib/systemd/system/rig-daemon.service
dpkg --verify rig-daemon
ls /usr/share/rig-daemon/firmware/nucleo-f446re.bin /usr/share/bash-completion/completions/rigctl
as_root dpkg --purge rig-daemon
