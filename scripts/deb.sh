#!/bin/sh
# Builds the Debian packages into build-deb/: npm run deb [-- amd64|arm64]. See docs/guides/install.md.
set -eu
cd "$(dirname "$0")/.."
checkout=$PWD

fail() {
  echo "npm run deb: $*" >&2
  exit 1
}

command -v dh >/dev/null || fail 'it needs Debian, and: sudo apt-get install build-essential debhelper dh-python'
arch=${1:-$(dpkg --print-architecture)}
case $arch in
  amd64) compiler=x86_64-linux-gnu-g++ ;;
  arm64) compiler=aarch64-linux-gnu-g++ ;;
  *) fail "the architecture must be amd64 or arm64, not $arch" ;;
esac
command -v $compiler >/dev/null || fail "it needs $compiler: sudo apt-get install g++-$(echo "${compiler%-g++}" | tr _ -)"

# The build works on a copy, since dpkg-buildpackage cleans its folder and writes to the one above.
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
tar --create --file "$work/source.tar" --sort=name --mtime=@0 --exclude=__pycache__ --exclude=build \
  --anchored --exclude='./.*' --exclude='./build-*' --exclude='./*.tgz' --exclude=./bench --exclude=./dist \
  --exclude=./node_modules --exclude=./prebuilds --exclude=./test .

# Several test suites ask for the packages, so they are kept until a source changes.
sources=$(sha256sum <"$work/source.tar")
[ "$(cat build-deb/.sources 2>/dev/null)" = "$sources" ] || rm -rf build-deb
version=$(node -p 'JSON.parse(fs.readFileSync("package.json")).version.replace("-", "~")')
if [ ! -e "build-deb/vsyncd_${version}_$arch.deb" ]; then
  mkdir "$work/vsyncd"
  cd "$work/vsyncd"
  tar --extract --file ../source.tar --touch
  sed -i "1s/(.*)/($version)/" debian/changelog
  # The profile says that the Node which runs this need not be one that dpkg knows.
  dpkg-buildpackage --build=binary --no-sign --jobs-force=auto --host-arch "$arch" \
    --build-profiles=pkg.vsyncd.own-node >&2
  cd "$checkout"
  mkdir -p build-deb
  mv "$work"/*.deb "$work"/*.buildinfo "$work"/*.changes build-deb
  echo "$sources" >build-deb/.sources
fi
ls build-deb/*_"$arch".deb build-deb/*_all.deb
