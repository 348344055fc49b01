#!/usr/bin/env bash
# Submits a sweep as a Slurm job array, and a last job that gathers it. Prints that job's id.
#
#   scripts/sweep-slurm.sh PARTS table --config mine.toml [--out FOLDER]
#
# The nodes must share this folder. Choose the partition, account and time with Slurm's own variables, such as
# SBATCH_PARTITION. MGRUN names the binary. The gathered table is in mgrun-ID.out and in the output folder.
set -euo pipefail

if [[ ${1:-} == --task ]]; then
  shift
  shard=()
  [[ -z ${SLURM_ARRAY_TASK_ID:-} ]] || shard=(--shard "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT")
  exec "$@" --resume --threads "${SLURM_CPUS_PER_TASK:-1}" "${shard[@]}"
fi

if [[ $# -lt 2 || ! $1 =~ ^[1-9][0-9]*$ ]]; then
  echo "usage: $0 PARTS COMMAND [FLAGS...]" >&2
  exit 2
fi
parts=$1
shift
task=("$0" --task "$(command -v "${MGRUN:-mgrun}")" "$@")

array=$(sbatch --parsable --job-name mgrun --array "1-$parts" --output 'mgrun-%A-%a.out' "${task[@]}")
sbatch --parsable --job-name mgrun-gather --dependency "afterany:${array%%;*}" --output 'mgrun-%j.out' "${task[@]}"
