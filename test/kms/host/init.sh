#!/guest/busybox sh
# The guest's first process: builds a root in memory around the host's /usr, then runs /guest/run in it.
# Any failure here panics the kernel, which ends QEMU.
set -e
/guest/busybox mkdir -p /bin /new
/guest/busybox --install -s /bin
export PATH=/bin

for module in $(cat /guest/modules/boot-order); do insmod "/guest/modules/$module.ko"; done

mount -t tmpfs -o mode=755 root /new
cd /new
mkdir -p dev proc sys run root home var/log var/lib var/tmp tmp
chmod 1777 tmp var/tmp
for folder in bin sbin lib lib64; do ln -s "usr/$folder" "$folder"; done
ln -s ../run var/run
cp -a /guest /etc .
mount -t devtmpfs dev dev
mount -t proc proc proc
mount -t sysfs sys sys
mount -t tmpfs -o mode=755 run run

index=0
while read -r path; do
  mkdir -p "/new$path"
  mount -t 9p -o ro,trans=virtio,version=9p2000.L,cache=loose,msize=512000 "share$index" "/new$path"
  index=$((index + 1))
done </guest/shares

# If the host has this same kernel installed, udev would load its drivers, and add cards that no test expects.
if [ -d usr/lib/modules ]; then mount -t tmpfs -o ro modules usr/lib/modules; fi

# Writable, yet still showing a Node that the host keeps there.
mkdir guest/local guest/local-work
mount -t overlay -o lowerdir=/new/usr/local,upperdir=/new/guest/local,workdir=/new/guest/local-work local usr/local

sed 's/:\*:/:x:/' usr/share/base-passwd/passwd.master >etc/passwd
sed 's/:\*:/:x:/' usr/share/base-passwd/group.master >etc/group
echo '127.0.0.1 localhost' >etc/hosts
ip link set lo up

if [ "$guest_init" != systemd ]; then
  # What udev would do.
  chgrp 44 dev/dri/card0
  chmod 660 dev/dri/card0
  ln -s /proc/self/fd dev/fd
  exec switch_root /new /guest/run
fi

# With a machine id, systemd does not treat this as a first boot and ask questions.
tr -d - <proc/sys/kernel/random/uuid >etc/machine-id
units=etc/systemd/system
mkdir -p $units/multi-user.target.wants
for unit in getty.target serial-getty@.service ldconfig.service systemd-hwdb-update.service \
  systemd-binfmt.service proc-sys-fs-binfmt_misc.automount; do
  ln -s /dev/null "$units/$unit"
done
cat >$units/guest-tests.service <<UNIT
[Unit]
After=multi-user.target
FailureAction=reboot-immediate
[Service]
ExecStart=/guest/run
StandardOutput=file:/dev/ttyS0
UNIT
ln -s ../guest-tests.service $units/multi-user.target.wants/
exec switch_root /new /usr/lib/systemd/systemd --unit=multi-user.target --show-status=no
