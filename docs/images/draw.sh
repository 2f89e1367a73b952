#!/bin/sh
# Draws the manual's schedules and routes into a folder, by default this one, with a running server.
set -eu
root=$(dirname "$0")/../..
folder=${1:-$root/docs/images}
day=$root/examples/maintenance
exact="--engine exact --time-limit 60"
mission=$(mktemp)
trap 'rm "$mission"' EXIT

mst import "$day/orders.csv" "$day/teams.csv" --speed 22 --spread 0.85,1,1.4 \
    --date 2027-03-01 --zone Europe/London >"$mission"
mst create "$mission" --id pictures $exact
mst disturb pictures "$day/disturbances/1-gas-leak.yaml" $exact
mst report --live pictures -o "$folder/schedule.svg"
mst report --live pictures --format map -o "$folder/routes.svg"
mst delete pictures

mst create "$root/mstserver/demo/paper.json" --id pictures $exact
echo "changes: [{change_window: {order_id: N6, windows: [{open: 650, close: 950}]}}]" |
    mst disturb pictures - --at 2500 $exact
mst report --live pictures -o "$folder/paper.svg"
mst delete pictures
