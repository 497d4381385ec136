# Runs redis-server for as long as any Pickpace process holds the pipe "users" open for writing.
# The system closes that pipe however a process ends, so the server never outlives its last user.
# That pipe's reading end is descriptor 3.
# Arguments: the server's command line. The working folder is the server's own.
"$@" 3<&- &
server=$!
(
  read -r _ <&3
  # A server that is still writing its first log refuses to stop, so it is asked until it does.
  while kill "$server" 2>/dev/null; do sleep 1; done
) &
watcher=$!
wait "$server"
kill "$watcher" 2>/dev/null
