#!/bin/sh
# Plays the day against a running server, and writes its files to the current folder.
set -eu
here=$(dirname "$0")

mst import "$here/orders.csv" "$here/teams.csv" --id maintenance --speed 22 --spread 0.85,1,1.4 \
    --date 2027-03-01 --zone Europe/London -o mission.json
# The exact engine proves each answer best on a day of this size, and stops at its proof.
mst create mission.json --engine exact --time-limit 60

for disturbance in "$here"/disturbances/*.yaml; do
    printf '\n%s\n' "$(head -n 1 "$disturbance")"
    # A refusal has the exit status 3, and the day goes on.
    mst disturb maintenance "$disturbance" --engine exact --time-limit 60 || [ $? -eq 3 ]
done

echo
mst report --live maintenance -o report.html
mst export --live maintenance -o plan.csv
mst export --live maintenance -o plan.geojson
