#!/usr/bin/env bash
# Installs what the tests of deploy/ need, outside the checkout. It needs Go, Python and npm the first time, and
# returns at once after that. With --where it only prints the folder.
set -euo pipefail

helm=helm.sh/helm/v4/cmd/helm@v4.3.2
compose=github.com/compose-spec/compose-go/v2@v2.16.2
kubernetes=kubernetes-validate==1.37.0
monitoring=@kubernetes-models/prometheus-operator@6.0.0

loader=$(realpath "$(dirname "$0")/compose-config.go")
versions=$(cat "$loader" - <<< "$helm $compose $kubernetes $monitoring" | cksum | cut -d' ' -f1)
home=${XDG_CACHE_HOME:-$HOME/.cache}/sidetone/deploy-tools-$versions
if [[ ${1:-} == --where ]]; then echo "$home"; exit; fi

mkdir -p "$home"
cd "$home"
# A second run waits here for the first.
exec 9> lock
flock 9
[[ ! -e complete ]] || exit 0
command -v go > /dev/null || { echo 'Building helm needs Go 1.26 or later.' >&2; exit 1; }

python3 -m venv --clear venv
venv/bin/pip install --quiet --disable-pip-version-check "$kubernetes"
npm install --prefix . --ignore-scripts --no-audit --no-fund --loglevel=error "$monitoring"
# Unoptimised code compiles faster, and is fast enough to render a chart.
quick=(-gcflags='all=-N -l -dwarf=false' -ldflags='-s -w')
export GOBIN=$home/bin CGO_ENABLED=0
go install "${quick[@]}" "$helm"
rm -rf compose && mkdir compose && cp "$loader" compose/
(cd compose && go mod init compose-config && go get "$compose" && go install -mod=mod "${quick[@]}" .)
touch complete
