# The model of a real bench, against SciPy's solution of the same circuit.
use_python
pip install --quiet --disable-pip-version-check -r motor-model/tests/scipy/requirements.txt
mypy --strict --ignore-missing-imports motor-model/tests/scipy
pytest --verbose --capture=no -p no:cacheprovider motor-model/tests/scipy

# The constants, from logs that SciPy makes.
build_programs
pytest --quiet -p no:cacheprovider rig-daemon/tests/scipy
