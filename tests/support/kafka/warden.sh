#!/bin/sh
# Reads the id of each broker that is started, until its input closes, as it does however the test process ends.
# Then it ends the last one and removes the folder.
folder=$1
while read -r line; do pid=$line; done
if [ -n "${pid:-}" ] && [ "/proc/$pid/cwd" -ef "$folder" ]; then
  kill -KILL "$pid"
  while [ -e "/proc/$pid/cwd" ]; do sleep 0.05; done
fi
rm -rf "$folder"
