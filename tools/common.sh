# Sourced by the scripts in this folder: moves to the checkout's root and
# defines what they share. All that they write goes under output/, but for
# cargo's build, which they share with a plain `R CMD INSTALL .`.
set -euo pipefail

cd "$(dirname "${BASH_SOURCE[0]}")/.."
root=$PWD
output=$root/output

# Absolute, because R builds copies of the package in other folders.
case ${CARGO_TARGET_DIR:=src/rust/target} in
  /*) ;;
  *) CARGO_TARGET_DIR=$root/$CARGO_TARGET_DIR ;;
esac
export CARGO_TARGET_DIR

if [ -z "${CONLASSO_DATA_DIR:-}" ] && [ -d ../shared/data ]; then
  CONLASSO_DATA_DIR=$(cd ../shared/data && pwd)
  export CONLASSO_DATA_DIR
fi

# The sources hold non-ASCII test data, which R mangles in the C locale.
if [ "$(locale charmap 2>/dev/null)" != UTF-8 ]; then
  export LC_ALL=C.UTF-8
fi

. src/rust/require-rust.sh
require_rust src/rust/Cargo.toml

heading() {
  printf '\n== %s\n' "$*"
}

# Empties a folder under output/, making it if need be.
fresh_folder() {
  rm -rf "${1:?}"
  mkdir -p "$1"
}

# Copies the sources to the folder $1/conlasso. R would copy cargo's gigabytes
# too before it read .Rbuildignore. Times are kept, so cargo rebuilds nothing.
stage_sources() {
  mkdir -p "$1/conlasso"
  tar -c --exclude=./.git --exclude=./output --exclude=./src/rust/target \
    --exclude='./src/*.o' --exclude='./src/*.so' . | tar -x -C "$1/conlasso"
}

# Installs the checkout where library(conlasso) finds it: in R's first library,
# or else in the user's own.
install_package() {
  Rscript -e 'if (file.access(.libPaths()[1], 2) != 0) {
    dir.create(Sys.getenv("R_LIBS_USER"), FALSE, recursive = TRUE)
  }'
  R CMD INSTALL .
}

llvm_version() {
  rustc -vV | sed -n 's/^LLVM version: \([0-9]*\).*/\1/p'
}

# Where the LLVM tools that read this rustc's coverage data are: rustup's
# llvm-tools component if it is there, or else Debian's llvm package.
llvm_folder() {
  local bundled
  bundled=$(dirname "$(rustc --print target-libdir)")/bin
  if [ -x "$bundled/llvm-cov" ]; then
    echo "$bundled"
  else
    echo "/usr/lib/llvm-$(llvm_version)/bin"
  fi
}
