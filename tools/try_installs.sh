#!/usr/bin/env bash
# Install the last commit outside the checkout, from a wheel and from a git URL, and run it there.
# With the argument "oldest", install the wheel on the lower bounds of pyproject.toml instead.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

git clone --quiet "$root" source
"$root/.venv/bin/python" -m build --outdir dist source > build.log 2>&1 || { cat build.log; exit 1; }
"$root/.venv/bin/python" source/tools/lower_bounds.py > oldest.txt
rm -rf source
"$root/.venv/bin/python" -m venv env

try_demo() {
    env/bin/tagledger demo > demo.txt
    env/bin/tagledger sql "SELECT ROUND(value) FROM estimates" --format csv | grep 1057821
}

try_serving() {
    mkdir inbox
    env -u PREFECT_API_URL PREFECT_HOME="$work/prefect" \
        env/bin/tagledger serve --inbox inbox --every 5s --settle 1s --db served.db 2> serve.log &
    server=$!
    await "Nothing is new"
    cp -r "$root/seeds/capelin-1975" inbox
    await "new results"
    kill "$server"
    wait "$server"
}

await() {
    for _ in {1..300}; do
        grep "$1" serve.log && return
        kill -0 "$server" && ! grep --quiet "encountered an exception" serve.log || break
        sleep 1
    done
    cat serve.log
    kill "$server"
    return 1
}

if [[ ${1-} == oldest ]]; then
    # What those packages need in their turn is left to pip, as on a user's machine.
    env/bin/pip install --quiet --no-compile --constraint oldest.txt "$(echo dist/*.whl)[dask]"
    try_demo
    env/bin/python -c "import psycopg, prefect_dask"
    env/bin/tagledger report --study barents-capelin --out report.html
    for ending in xlsx parquet; do
        env/bin/tagledger export releases --out "releases.$ending"
    done
    # Without the system's time zones, as on Windows and in small containers.
    PYTHONTZPATH= try_serving
    echo "The lower bounds work."
    exit
fi

for origin in dist/*.whl "git+file://$root"; do
    env/bin/pip install --quiet --constraint "$root/constraints.txt" "$origin"
    try_demo
    env/bin/python -c "from tagledger.report.plots.places import _land; assert _land()"
    [[ $origin == git* ]] || try_serving
    env/bin/pip uninstall --quiet --yes tagledger
    rm tagledger.db*
done
echo "The wheel and the git URL both work."
