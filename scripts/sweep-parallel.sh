#!/usr/bin/env bash
# Splits a sweep with GNU parallel, then gathers it.
#
#   scripts/sweep-parallel.sh PARTS table --config mine.toml [--out FOLDER]
#
# Each part runs on one thread. For several machines that share this folder, give GNU parallel its options
# in the environment: PARALLEL='--sshlogin a,b --workdir .'. MGRUN names the binary.
set -euo pipefail

if [[ $# -lt 2 || ! $1 =~ ^[1-9][0-9]*$ ]]; then
  echo "usage: $0 PARTS COMMAND [FLAGS...]" >&2
  exit 2
fi
parts=$1
shift
mgrun=${MGRUN:-mgrun}

# The gathering run computes whatever a failed part left, and gives the exit status.
seq "$parts" | parallel --quote -I @PART@ "$mgrun" "$@" --resume --threads 1 --shard "@PART@/$parts" >/dev/null || true
exec "$mgrun" "$@" --resume
