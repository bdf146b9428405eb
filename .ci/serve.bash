# shellcheck shell=bash
# Moves to an empty folder, and defines `serve BINARY FLAG...`, which sets $url. Both end with the script.
scratch=$(mktemp -d)
server=
trap '[ -z "$server" ] || kill "$server"; rm -rf "$scratch"' EXIT
cd "$scratch" || exit

serve() {
  "$1" serve --listen 127.0.0.1:0 "${@:2}" 2>server.log &
  server=$!
  for _ in {1..100}; do
    sleep 0.1
    url=$(sed -n 's|.*"listening","address":"\([^"]*\)".*|http://\1|p' server.log)
    [ -z "$url" ] || return 0
  done
  cat server.log
  return 1
}
