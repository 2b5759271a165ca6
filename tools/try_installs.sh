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

for origin in dist/*.whl "git+file://$root"; do
    env/bin/pip install --quiet --constraint "$root/constraints.txt" "$origin"
    env/bin/tagledger demo > demo.txt
    grep "1,057,821" demo.txt
    env/bin/pip uninstall --quiet --yes tagledger
    rm tagledger.db*
done
echo "The wheel and the git URL both work."
