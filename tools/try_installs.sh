#!/usr/bin/env bash
# Install the last commit outside the checkout, from a wheel and from a git URL, and run it there.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

git clone --quiet "$root" source
"$root/.venv/bin/python" -m build --outdir dist source > build.log 2>&1 || { cat build.log; exit 1; }
rm -rf source
"$root/.venv/bin/python" -m venv env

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
        sleep 1
    done
    cat serve.log
    kill "$server"
    return 1
}

for origin in dist/*.whl "git+file://$root"; do
    env/bin/pip install --quiet --constraint "$root/constraints.txt" "$origin"
    env/bin/tagledger demo > demo.txt
    env/bin/tagledger sql "SELECT ROUND(value) FROM estimates" --format csv | grep 1057821
    env/bin/python -c "from tagledger.report.plots.places import _land; assert _land()"
    [[ $origin == git* ]] || try_serving
    env/bin/pip uninstall --quiet --yes tagledger
    rm tagledger.db*
done
echo "The wheel and the git URL both work."
