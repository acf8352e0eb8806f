# What later steps will ask for, fetched while the checks keep the cores busy.
read -ra packages < <(sed -n 's/^apt_install //p' .ci/steps/{trials,shipped}/*.sh | xargs)
apt_install "${packages[@]}"
