#!/bin/sh
# Waits until its input closes, as it does however the test process ends. Then ends the server and removes its folder.
folder=$1
read -r _
if pid=$(head -n 1 "$folder/data/postmaster.pid" 2>/dev/null) && [ "/proc/$pid/cwd" -ef "$folder/data" ]; then
  # The server passes the signal on, and kills a backend that is still frozen after 5 s.
  kill -QUIT "$pid"
  kill -CONT "$pid"
  while [ -e "/proc/$pid/cwd" ]; do sleep 0.05; done
fi
rm -rf "$folder"
