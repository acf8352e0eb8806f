# Other people's controllers and supplies: sketches under simavr, and stand-ins that share no code with the rig.
apt_install simavr libsimavr-dev libelf-dev gcc-avr avr-libc arduino-core-avr
use_python
build_programs
# The emulator takes a core, and the rest mostly wait for their motors.
pytest --quiet -p no:cacheprovider --basetemp target/tmp/uno rig-daemon/tests/devices/test_uno.py >target/uno.log 2>&1 &
uno=$!
pytest --quiet -p no:cacheprovider rig-daemon/tests/devices --ignore rig-daemon/tests/devices/test_uno.py ||
    { wait "$uno" || true; exit 1; }
wait "$uno" || { cat target/uno.log; exit 1; }
cat target/uno.log
