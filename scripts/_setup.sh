# Shared by run and test: a local environment, and the system libraries that Qt needs.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${UNCAST_VENV:-$root/.venv}

# Install the project with these extras, unless that was done since its description changed.
# Further arguments go to pip.
install_project() {
  local stamp="$venv/.installed-$1" wanted python
  wanted=$(cat "$root/pyproject.toml" "$root/napari.yaml" | cksum)$root
  [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ] && return
  if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
    for python in ${PYTHON:-python3 python3.13 python3.12 python3.11 python} ""; do
      "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && break
    done
    [ -n "$python" ] || { echo "uncast needs Python 3.11 or newer on the PATH." >&2; exit 1; }
    "$python" -m venv "$venv" || { echo "Install venv: sudo apt-get install python3-venv" >&2; exit 1; }
  fi
  echo "Installing uncast into $venv; the first time takes a few minutes." >&2
  "$venv/bin/python" -m pip install --quiet --editable "$root[$1]" "${@:2}" >&2
  echo "$wanted" >"$stamp"
}

qt_libraries="libgl1 libegl1 libgl1-mesa-dri libdbus-1-3 libfontconfig1 libglib2.0-0
  libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0
  libxcb-render-util0 libxcb-shape0 libxcb-xfixes0 libxcb-xinerama0 fonts-dejavu-core"

# On Debian and Ubuntu, install what is missing, or print the command if that is not allowed.
install_system_packages() {
  command -v dpkg-query >/dev/null || return 0
  local name missing="" as_root=""
  for name in "$@"; do
    # Newer releases add t64 to some names.
    case $(dpkg-query -W -f '${Status}\n' "$name" "${name}t64" 2>/dev/null) in
      *"ok installed"*) ;;
      *) missing="$missing $name" ;;
    esac
  done
  [ -n "$missing" ] || return 0
  if [ "$(id -u)" != 0 ]; then
    if ! sudo -n true 2>/dev/null; then
      echo "System packages are missing. Run this, then try again:" >&2
      echo "  sudo apt-get update && sudo apt-get install -y$missing" >&2
      return 1
    fi
    as_root="sudo -n"
  fi
  echo "Installing system packages:$missing" >&2
  $as_root apt-get update -qq >&2
  $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null
}
