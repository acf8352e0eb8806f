# The Windows programs under Wine.
apt_install procps wine wine64
use_python
build_programs
pytest --quiet -p no:cacheprovider rig-daemon/tests/wine
